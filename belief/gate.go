package belief

import "math"

type verdict uint8

const (
	accept verdict = iota
	drop
	jump
)

// gate tells a spike, which goes away, from a jump, which stays.
//
// Real signals have heavy tails: feet strike, and people shove. So the gate also
// admits whatever is no larger than the surprises that have proved true of late.
type gate struct {
	seen int // readings, until the gate is warm
	// peak follows the largest recent surprises that the next reading bore out.
	peak float64
	// echo is the last surprise that was let in, fading fast: what jumped may well jump back.
	echo float64
	// surprise is the last reading's innovation if that was large, and at is the reading.
	surprise, at float64
	// dropped counts the outliers in a row, and agreed those that bore out the one before.
	dropped, agreed int
}

const (
	warmUp     = 64    // readings over which the gate narrows to its set width
	surprising = 3     // standard deviations
	peakGain   = 0.25  // so that one crash does not hold the gate open
	peakMargin = 2     // times the peak
	peakDecay  = 0.998 // for each reading
	echoDecay  = 0.7   // likewise
	far        = 3     // times the gate's width
	// The gate gives way to the second outlier if they agree and are near, to the
	// fourth if they are far, and to any at all after longestStreak.
	nearAgreement, farAgreement, longestStreak = 1, 3, 8
)

func (g *gate) judge(value, mean, variance, sigmas float64) verdict {
	innovation, sigma := value-mean, math.Sqrt(variance)
	size := math.Abs(innovation)
	if math.IsInf(sigma, 1) || math.IsInf(sigmas, 1) {
		return accept
	}
	// A reading bears a surprise out if it is past the halfway point to it.
	borneOut := (value-g.at+g.surprise/2)*g.surprise > 0
	if g.peak *= peakDecay; borneOut && g.dropped == 0 {
		g.peak += peakGain * max(0, math.Abs(g.surprise)-g.peak)
	}
	onset := math.Abs(g.surprise)
	if g.surprise, g.at = 0, value; size > surprising*sigma {
		g.surprise = innovation
	}
	width := max(sigmas*sigma, peakMargin*g.peak, peakMargin*g.echo)
	g.echo *= echoDecay
	if g.seen < warmUp { // the variance rests on few readings
		g.seen++
		width *= 1 + warmUp/float64(g.seen*g.seen)
	}
	if size <= width {
		g.dropped, g.agreed, g.echo = 0, 0, max(g.echo, math.Abs(g.surprise))
		return accept
	}
	if g.agreed++; !borneOut || g.dropped == 0 {
		g.agreed = 0
	}
	if g.agreed >= farAgreement || g.agreed >= nearAgreement && min(size, onset) <= far*width || g.dropped >= longestStreak {
		g.dropped, g.agreed, g.echo = 0, 0, size
		return jump
	}
	g.dropped++
	return drop
}
