package control

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/rotation"
)

// faultingStreak is how many readings in a row beyond a limit are a fault. One
// may be a spike, which is for the belief to judge.
const faultingStreak = 2

// streaks counts each input's readings in a row beyond its limits, so that no
// outlier gate can hide them.
type streaks struct {
	watched []watchedInput // by input
	lengths []uint8        // by input
	// tripped is the limit that ended the first full streak since arming, as its
	// place in limits.mean, or noLimit.
	tripped int
}

type watchedInput struct {
	limits []int   // places in limits.mean
	turn   float64 // of an angle, or zero
}

const noLimit = -1

// newStreaks holds every sensor of a channel to its limits, whichever of them
// states those. A setpoint needs no streak: no gate stands before it.
func newStreaks(l *layout, limits []limit) streaks {
	byElement := make([][]int, len(l.labels))
	for i, limit := range limits {
		byElement[limit.element] = append(byElement[limit.element], i)
	}
	s := streaks{
		watched: make([]watchedInput, len(l.elements)),
		lengths: make([]uint8, len(l.elements)),
		tripped: noLimit,
	}
	for _, c := range l.channels {
		if c.Setpoint {
			continue
		}
		turn := rotation.FullTurn(l.byName[c.Name].Kind)
		for k := range c.Len() {
			s.watched[c.input+k] = watchedInput{limits: byElement[c.element+k], turn: turn}
		}
	}
	return s
}

// see takes one message's readings, which start at the input first. NaN is no reading.
func (s *streaks) see(limits []limit, first int, readings []float64) {
	for k, x := range readings {
		input := first + k
		if math.IsNaN(x) {
			continue
		}
		exceeded := s.watched[input].exceeded(limits, x)
		if exceeded == noLimit {
			s.lengths[input] = 0
			continue
		}
		s.lengths[input] = min(s.lengths[input]+1, faultingStreak)
		if s.lengths[input] == faultingStreak && s.tripped == noLimit {
			s.tripped = exceeded
		}
	}
}

func (s *streaks) restart() {
	clear(s.lengths)
	s.tripped = noLimit
}

// exceeded returns a limit that x is beyond, or noLimit. An angle must also be
// beyond one with its whole turns taken off, as the belief gives it.
func (w watchedInput) exceeded(limits []limit, x float64) int {
	exceeded := w.firstExceeded(limits, x)
	if exceeded == noLimit || w.turn == 0 {
		return exceeded
	}
	angle := math.Remainder(x, w.turn)
	if angle < 0 && x > w.turn/2 {
		angle += w.turn
	}
	return w.firstExceeded(limits, angle)
}

func (w watchedInput) firstExceeded(limits []limit, x float64) int {
	for _, i := range w.limits {
		if limits[i].exceededBy(x) {
			return i
		}
	}
	return noLimit
}
