package control

import "math"

// repeatMemory is for how many messages a repeated stamp marks a clock as coarse.
// A clock that ticks up to 98% as often as messages are sent repeats within it.
const repeatMemory = 50

// resolution estimates how far a clock rounds its stamps, in seconds. It has two
// signs of that: stamps that are all whole seconds, tenths and so on, and a
// stamp that repeats until the clock's next tick, whatever that tick's size.
type resolution struct {
	period float64
	// decimal is the greatest power of ten, from 1 down, that divides every
	// stamp, or zero if that is no more than a period.
	decimal  float64
	previous float64    // stamp
	advances [2]float64 // the last two by which the stamp rose
	repeats  int        // messages until the last repeat is forgotten
	last     float64    // the last estimate
}

func newResolution(period float64) resolution {
	return resolution{period: period, decimal: 1, previous: math.NaN()}
}

// see takes a stamp as sent and with its wraps undone, and the time since the
// last message. It returns infinity for a stamp that has only ever repeated.
func (r *resolution) see(stamp, unwrapped, gap float64) float64 {
	for r.decimal > r.period && math.Abs(math.Remainder(stamp, r.decimal)) > stampNoise {
		r.decimal /= 10
	}
	if r.decimal <= r.period {
		r.decimal = 0
	}
	advance := unwrapped - r.previous
	r.previous = unwrapped
	switch {
	case advance > 0:
		r.advances = [2]float64{advance, r.advances[0]}
		r.repeats = max(r.repeats-1, 0)
	case advance == 0 && gap > 0:
		r.repeats = repeatMemory
	}
	r.last = r.decimal
	if r.repeats > 0 {
		tick := max(r.advances[0], r.advances[1])
		if tick == 0 {
			tick = math.Inf(1)
		}
		// A step back of less than a tick only makes one stamp last longer, by up to a tick.
		r.last = max(r.last, 2*tick)
	}
	return r.last
}
