package belief

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// hedge is a shrinkage estimator, which keeps a self-tuning filter from doing worse than
// the last reading. The estimate is that reading plus a share of the filter's departure
// from it, and the share is only as large as the evidence supports.
//
// Between readings the evidence is direct: the share is the least-squares slope of
// what the readings then did on what the filter said they would.
//
// At a reading nothing checks the filter, which cannot tell violent motion from
// noise. Stein's unbiased risk estimate bounds what a correction can gain: one of
// mean square C, of which a part K is the reading's own noise of variance R, beats
// the reading while its share is under 2KR/C. R is the least noise that the sensor
// has shown, so whatever rises above that is taken for motion.
type hedge struct {
	// slopes are by the length of the gap, in octaves: 1, 2 to 3, 4 to 7, and so on.
	slopes [gapOctaves]slope
	// These are recent means at a reading: the square of the departure before it and
	// after it, and the product of the two.
	before, after, product float64
	// lead is how far the last reading is from the recent mean, and spread is its recent mean square.
	lead, spread float64
	// At the last reading, smoothing was K and trust was the share.
	smoothing, trust float64
	floor            noiseFloor
}

// slope sums, fading, a departure times the change that then came, and its square.
type slope struct{ product, square float64 }

// These are empirical, not derived. Judge a change to one by families_test.go.
const (
	// gapOctaves reaches gaps of 16 periods, past the default timeout of ten.
	gapOctaves = 5
	// slopeMemory matches scoreMemory, by which the filters themselves are weighed.
	slopeMemory = scoreMemory
	// leastSmoothing is the least part of an innovation that a filter must put down to
	// noise to be heeded. Below it, it could take only a tenth off the error.
	leastSmoothing = 0.2
	// With these, a fast swing is extrapolated by its amplitude at most, and a ramp by some 20 readings.
	spreadMemory, reach = 16, 1.5
	// chanceSquare is how many times its mean a correction's square may be and count only
	// through that mean. The share then starts to fall at 2.5 standard deviations.
	chanceSquare = 3
	// correctionMemory is short, so that the first large correction of a burst already counts.
	correctionMemory = 8
	// changeBound keeps a filter's lag out of the noise floor: a reading's change holds all
	// of its noise too. At 3 the lag after a burst still passed for noise.
	changeBound = 1.5
	// A slope that rests on fewer readings than this is mostly chance. At 60% loss, heeding
	// it made a cart-pole fall in its first ticks 1.6 times as often.
	fewestReadings = 8
)

// octave returns the place in hedge.slopes of a gap of so many periods.
func octave(gap int) int { return min(bits.Len(uint(max(gap, 1))), gapOctaves) - 1 }

// departure returns how far a mean is from the last reading. In a gap, what the actions
// did not drive is at most reach times the signal's recent spread, since the first long
// gap comes before any evidence.
func (h *hedge) departure(past *history, mean, driven float64) float64 {
	departure := mean - past.last
	blind := departure - driven
	if past.age == 0 || blind*blind <= reach*reach*h.spread {
		return departure
	}
	return driven + math.Copysign(reach*math.Sqrt(h.spread), blind)
}

// learn takes a reading and its prediction, with the history before it.
func (h *hedge) learn(before *history, predicted, driven, value float64, isOnset bool) {
	const keep = 1 - 1.0/slopeMemory
	departure := h.departure(before, predicted, driven)
	change := value - before.last
	// A disturbance that the filter had no part in says nothing of it, and its size would drown what does.
	if !isOnset || math.Abs(change) < margin*math.Abs(departure) {
		s := &h.slopes[octave(before.age)]
		s.product = keep*s.product + departure*change
		s.square = keep*s.square + departure*departure
	}
	h.lead = (h.lead + change) * (1 - 1.0/spreadMemory)
	h.spread += (h.lead*h.lead - h.spread) / spreadMemory
	switch {
	case change == 0: // then it had no noise that the last one lacked
		h.floor.add(0)
	case float64(before.age) < max(before.interval, 1)+0.5: // a longer gap adds motion
		h.floor.add(min(math.Abs(value-predicted), changeBound*math.Abs(change)))
	}
}

// weigh takes how far from a reading the filter was before and after it, and the noise's
// variance if that was stated.
func (h *hedge) weigh(before, after, stated float64) {
	h.before += (before*before - h.before) / correctionMemory
	h.after += (after*after - h.after) / correctionMemory
	h.product += (before*after - h.product) / correctionMemory
	h.smoothing = 0
	h.trust = 0
	if h.product > leastSmoothing*h.before {
		h.smoothing = min(h.product/h.before, 1)
		// That share of an innovation's variance is the reading's noise.
		noise := cmp.Or(stated, h.smoothing*h.floor.variance)
		correctionSquare := max(h.after, after*after/chanceSquare)
		h.trust = min(1, 2*h.smoothing*noise/(correctionSquare+tiny)) // 2KR/C
	}
}

// noiseLeft is the variance of the sensor's noise that is in the estimate at a reading.
// Motion can hide that noise from the filter, but it is then about a sixth of the
// innovations' variance, as it is for the straight line through two readings.
func (h *hedge) noiseLeft() float64 {
	gain := 1 - h.trust*h.smoothing
	return gain * max(h.smoothing, gain/6) * h.floor.variance
}

// share returns how much of the filter's departure from the last reading to believe.
// It takes the periods since that reading, and the part of the departure that has
// a known cause: a measured rate, or the actions. That counts as one true prediction, so
// it prevails once it outgrows the evidence, which may all be from rest.
func (h *hedge) share(age int, caused float64) float64 {
	if age == 0 {
		return h.trust
	}
	s := h.evidence(age)
	return slope{s.product + caused*caused, s.square + caused*caused}.share()
}

// evidence returns the slope for gaps of this length. If there has been none, it returns
// that of the next longer gaps, or else that of the longest.
func (h *hedge) evidence(age int) (found slope) {
	for i, s := range h.slopes {
		if s.square > tiny {
			found = s
			if i >= octave(age) {
				break
			}
		}
	}
	return found
}

// share is the least-squares slope, kept between 0 and 1. With no evidence it is 1.
func (s slope) share() float64 {
	if s.square <= tiny {
		return 1
	}
	return max(0, min(1, s.product/s.square))
}

// noiseFloor estimates a sensor's noise by minima-controlled averaging, as is done
// for speech: blocks of readings count only if they are about as quiet as the quietest.
type noiseFloor struct {
	variance float64 // zero until a block is full
	blocks   int
	block    [floorBlock]float32 // the sizes of innovations
	filled   int
}

const (
	// floorBlock is short enough to fit between bursts. Its median ignores steps and spikes.
	floorBlock = 16
	// floorSpread is the factor within which 19 such medians in 20 give the variance of normal noise.
	floorSpread = 4
	// floorMemory is the blocks that are averaged, which makes the variance good to a quarter.
	floorMemory = 8
	// floorRise mends, within some 500 readings, a floor that one unlucky block set too low.
	floorRise = 1.05
	// medianSize is the median size of a normal error, in standard deviations.
	medianSize = 0.6745
)

// add takes a reading's innovation, which holds all of its noise and perhaps more.
func (f *noiseFloor) add(innovation float64) {
	f.block[f.filled] = float32(math.Abs(innovation))
	f.filled++
	if f.filled < floorBlock {
		return
	}
	f.filled = 0
	slices.Sort(f.block[:])
	deviation := float64(f.block[floorBlock/2]) / medianSize
	variance := deviation * deviation
	switch {
	case f.blocks == 0 || variance < f.variance/(floorSpread*floorSpread): // far quieter: start again
		f.variance = variance
		f.blocks = 1
	case variance < f.variance*floorSpread: // about as quiet
		f.blocks = min(f.blocks+1, floorMemory)
		f.variance += (variance - f.variance) / float64(f.blocks)
	case variance < f.variance*floorSpread*floorSpread*floorSpread: // louder, but perhaps not motion
		f.variance *= floorRise
	}
}
