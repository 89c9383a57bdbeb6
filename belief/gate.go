package belief

import "math"

type verdict uint8

const (
	accept verdict = iota
	drop
	// jump accepts a reading that the model could not have expected, after a drop.
	jump
)

// gate is an innovation gate that defers its decision. A reading far outside its
// predicted distribution is a spike or the start of something real, and only what
// follows can tell which. So the first surprise of a disturbance is held back, and
// a second proves the disturbance real: a step, a ramp, a burst or ringing. The gate
// then stands open until the readings are calm again.
//
// A mistake therefore costs one reading. The gate does not risk even that on a
// reading that is like what the input has really done before.
type gate struct {
	disturbance
	// onsets are the sizes of the two largest real disturbances of late. One that
	// has happened twice, as a foot's strike does, is ordinary.
	onsets [2]float64
	// roughness is the largest innovation of late that the one two readings before it
	// matched, as in a burst. A spike and the reading that undoes it cannot raise it.
	roughness float64
	recent    [2]float64 // the sizes of the last two innovations that were let in
	// spikiness counts the lone spikes of late, less the disturbances that were real.
	spikiness float64
}

// disturbance is a run of surprises. Its zero value is none.
type disturbance struct {
	surprises, dropped int
	// onset is its first surprising innovation, and latest its last.
	onset, latest float64
	calm          int  // readings since that
	open          bool // its readings are let in
	// held is the last reading that was dropped, and heldAge its input's age then.
	held    float64
	heldAge int
	// distrusted says that its latest reading was beyond a limit.
	distrusted bool
	// corroborated says that another input proved to be disturbed at about that time.
	corroborated bool
	// echoed says that a calm reading still had a quarter of the onset, which a spike does not leave.
	echoed bool
}

const (
	// A reading that is held back was a spike if this many calm ones follow, which spans
	// the zero crossings of ringing. A slower swing is no surprise to a model for long.
	calmAfterSpike = 3
	// An open gate waits longer, since a filter takes about this many readings to
	// tune itself to motion a hundred times as rough.
	calmAfterBurst = 8
	// margin is how many times larger than a known motion a reading may be, and still be
	// like it. Normal noise has a roughness of about two standard deviations, so a burst that has
	// passed keeps the default gate that it would have earned.
	margin = 3
	// fade forgets within some 500 readings: many strides, but not a whole run.
	fade = 0.998
	// Where there have been two lone spikes within a few hundred readings, surprises that
	// disagree are likelier to be more spikes than a burst. Up to mostDrops of them are
	// held back: with 1% of readings spikes, under one disturbance in 10,000 has more.
	spiky, mostDrops = 1.5, 3
	// A variance that rests on n readings gives innovations Student's t distribution. Its
	// tail is about as rare as the normal one's at a width of 1 + studentWidening/n².
	studentWidening = 64
)

// candidate is a reading, with what is known of its input before it.
type candidate struct {
	value, innovation, variance float64
	distrusted                  bool // it is beyond a limit
	*input
	*history
}

func (g *gate) judge(c candidate) verdict {
	g.onsets[0] *= fade
	g.onsets[1] *= fade
	g.roughness *= fade
	g.spikiness *= fade
	v := accept
	widthSquared := c.widthSquared()
	switch {
	case !g.surprisedBy(c.innovation, widthSquared):
		g.noteCalm(c.innovation)
	case g.surprises == 0 || g.isNew(c):
		v = g.begin(c)
	default:
		v = g.goOn(c.innovation, math.Sqrt(widthSquared))
	}
	g.distrusted = c.distrusted
	switch {
	case v == drop:
		g.held, g.heldAge = c.value, c.age
		g.corroborated = false
	case c.count > 0: // nothing is expected of a first reading
		g.noteRoughness(math.Abs(c.innovation))
	}
	return v
}

// widthSquared is infinite if the gate is off, or the model has no idea.
func (c candidate) widthSquared() float64 {
	sigmas := c.gate
	if c.count < historyMemory {
		sigmas *= 1 + studentWidening/float64(max(c.count*c.count, 1))
	}
	return sigmas * sigmas * c.variance
}

func (g *gate) surprisedBy(innovation, widthSquared float64) bool {
	// Half the width will do for a reading that bears out one that is held back.
	if g.dropped > 0 && !g.open && math.Abs(innovation) > math.Abs(g.latest)/2 {
		widthSquared /= 4
	}
	return innovation*innovation > widthSquared
}

// isNew reports whether a surprise is more than a gate that stands open should take on trust.
func (g *gate) isNew(c candidate) bool {
	farLarger := math.Abs(c.innovation) > margin*margin*max(math.Abs(g.onset), math.Abs(g.latest))
	return g.open && (c.distrusted && !g.distrusted || farLarger && g.calm >= calmAfterSpike)
}

func (g *gate) begin(c candidate) verdict {
	g.disturbance = disturbance{surprises: 1, onset: c.innovation, latest: c.innovation, open: !c.distrusted && g.isPlausible(c)}
	if g.open {
		return accept
	}
	g.dropped = 1
	return drop
}

// isPlausible reports whether a surprise needs no second reading to be believed.
func (g *gate) isPlausible(c candidate) bool {
	change := math.Abs(c.value - c.last)
	switch {
	case c.resolution == 0 && c.noise == 0: // a flag or an encoder at rest has shown nothing to judge by
	case change <= c.gate*c.resolution: // a few counts, or a flag's other value
	case change <= margin*c.pace*float64(c.age): // a motion has only stopped or turned
	case math.Abs(c.innovation) <= margin*max(g.onsets[1], g.roughness):
	case c.endsOutage(): // anything may have happened meanwhile
	default:
		return false
	}
	return true
}

// goOn judges a disturbance's later surprises.
func (g *gate) goOn(innovation, width float64) verdict {
	isStep := math.Abs(innovation-g.latest) <= width
	isRamp := math.Abs(innovation-2*g.latest) <= 2*width
	agrees := g.calm == 0 && (isStep || isRamp)
	g.surprises++
	g.latest = innovation
	g.calm = 0
	switch {
	case g.open:
		return accept
	case g.spikiness > spiky && g.dropped < mostDrops && !agrees:
		g.dropped++
		return drop
	}
	g.open = true
	return jump
}

func (g *gate) noteCalm(innovation float64) {
	if g.surprises == 0 {
		return
	}
	g.calm++
	g.echoed = g.echoed || math.Abs(innovation) > math.Abs(g.onset)/4
	if g.calm < calmAfterSpike || g.open && g.calm < calmAfterBurst {
		return
	}
	// A spike that was let in is followed by one surprise, which undoes it.
	undone := g.surprises == 2 && math.Abs(g.onset+g.latest) < math.Abs(g.onset)/2
	switch size := math.Abs(g.onset); {
	case g.open && !undone:
		g.onsets = [2]float64{max(g.onsets[0], size), max(g.onsets[1], min(g.onsets[0], size))}
		g.spikiness = max(g.spikiness-1, 0)
	case g.dropped > 1: // that may have been a short burst
		g.spikiness = max(g.spikiness-1, 0)
	case g.dropped == 1 && !g.open && !g.echoed:
		g.spikiness++
	}
	g.disturbance = disturbance{}
}

func (g *gate) noteRoughness(size float64) {
	if size > g.roughness && g.recent[1] > g.roughness {
		g.roughness = min(size, g.recent[1])
	}
	g.recent = [2]float64{size, g.recent[0]}
}

// holdsBack reports whether the latest reading was dropped, so that its truth is still open.
func (g *gate) holdsBack() bool { return g.dropped > 0 && g.calm == 0 && !g.open }

// hasJustOpened reports whether the model has failed to foresee one of the last few readings.
func (g *gate) hasJustOpened() bool { return g.open && g.calm < calmAfterSpike }
