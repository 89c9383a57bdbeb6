package belief

import "math"

// verdict is what a gate makes of a reading.
type verdict uint8

const (
	accept verdict = iota
	drop
	// jump accepts a reading that the model could not have expected, after a drop.
	jump
)

// gate is an innovation gate, or validation gate, that defers its decision. A surprise is
// a reading far outside its predicted distribution. It is a spike or the start of something
// real, and only what follows can tell which. So a disturbance's first surprise is held back,
// and a second proves the disturbance real: a step, a ramp, a burst or ringing. The gate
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
	surprises, dropped int // how many it has had, and how many of them were dropped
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

// These are empirical, not derived. gate_test.go holds the cases that they must get
// right. Judge a change to one by families_test.go.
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
	// gateFade forgets within some 500 readings: many strides, but not a whole run.
	gateFade = 0.998
	// Where there have been two lone spikes within a few hundred readings, surprises that
	// disagree are likelier to be more spikes than a burst. Up to mostDrops of them are
	// held back: with 1% of readings spikes, under one disturbance in 10,000 has more.
	spiky, mostDrops = 1.5, 3
	// A variance that rests on n readings gives innovations Student's t distribution. Its
	// tail is about as rare as the normal one's at a width of 1 + studentWidening/n².
	studentWidening = 64
	// A calm reading echoes a disturbance if it has this share of the onset. Ringing
	// leaves that much, and a spike leaves nothing.
	echoShare = 0.25
	// Two surprises cancel if their sum is under this share of the first: nearer to
	// nothing than to that surprise alone.
	undoneShare = 0.5
)

// candidate is a reading, with what is known of its input before it.
type candidate struct {
	value, innovation, variance float64
	distrusted                  bool // it is beyond a limit
	*input
	*history
}

// judge gives its verdict on an input's next reading, and remembers the reading.
func (g *gate) judge(c candidate) verdict {
	g.onsets[0] *= gateFade
	g.onsets[1] *= gateFade
	g.roughness *= gateFade
	g.spikiness *= gateFade
	v := accept
	widthSquared := c.widthSquared()
	switch {
	case !g.surprisedBy(c.innovation, widthSquared):
		g.noteCalm(c.innovation)
	case g.surprises == 0 || g.isNew(c):
		v = g.judgeFirst(c)
	default:
		v = g.judgeLater(c.innovation, math.Sqrt(widthSquared))
	}
	g.distrusted = c.distrusted
	switch {
	case v == drop:
		g.held = c.value
		g.heldAge = c.age
		g.corroborated = false
	case c.count > 0: // nothing is expected of a first reading
		g.noteRoughness(math.Abs(c.innovation))
	}
	return v
}

// widthSquared is the square of the largest innovation that is no surprise. It is
// infinite if the gate is off, or the model has no idea.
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
	crossesLimit := c.distrusted && !g.distrusted
	return g.open && (crossesLimit || farLarger && g.calm >= calmAfterSpike)
}

// judgeFirst judges a disturbance's first surprise.
func (g *gate) judgeFirst(c candidate) verdict {
	believed := !c.distrusted && g.isPlausible(c)
	g.disturbance = disturbance{surprises: 1, onset: c.innovation, latest: c.innovation, open: believed}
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
	case math.Abs(c.innovation) <= margin*max(g.onsets[1], g.roughness): // it has been as rough before
	case c.endsOutage(): // anything may have happened meanwhile
	default:
		return false
	}
	return true
}

// judgeLater judges a disturbance's later surprises. While readings are dropped the prediction
// stays behind, so a step repeats its innovation and a ramp doubles it.
func (g *gate) judgeLater(innovation, width float64) verdict {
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

// noteCalm counts a reading that is no surprise. Enough of them end a disturbance.
func (g *gate) noteCalm(innovation float64) {
	if g.surprises == 0 {
		return
	}
	g.calm++
	if math.Abs(innovation) > echoShare*math.Abs(g.onset) {
		g.echoed = true
	}
	needed := calmAfterSpike
	if g.open {
		needed = calmAfterBurst
	}
	if g.calm >= needed {
		g.endDisturbance()
	}
}

// endDisturbance learns from what the disturbance turned out to be, and forgets it.
func (g *gate) endDisturbance() {
	size := math.Abs(g.onset)
	// A spike that was let in is followed by one surprise, which undoes it.
	undone := g.surprises == 2 && math.Abs(g.onset+g.latest) < undoneShare*size
	switch {
	case g.open && !undone: // it was real
		g.onsets[1] = max(g.onsets[1], min(g.onsets[0], size))
		g.onsets[0] = max(g.onsets[0], size)
		g.spikiness = max(g.spikiness-1, 0)
	case g.dropped > 1: // it may have been a short burst
		g.spikiness = max(g.spikiness-1, 0)
	case g.dropped == 1 && !g.open && !g.echoed: // it was a lone spike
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

// openedOnTrust reports whether the latest reading began a disturbance, and was believed at once.
func (g *gate) openedOnTrust() bool { return g.surprises == 1 && g.open && g.calm == 0 }

// hasJustOpened reports whether the model has failed to foresee one of the last few readings.
func (g *gate) hasJustOpened() bool { return g.open && g.calm < calmAfterSpike }
