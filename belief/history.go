package belief

import "math"

// history is what one input's own readings have shown, without any model. It
// takes only the readings that the gate let in.
type history struct {
	count int     // up to historyMemory
	last  float64 // the latest reading
	age   int     // periods since then
	// pace is the largest of the last few changes, for each period that it took.
	pace float64
	// interval is the mean of the periods between readings.
	interval float64
	// resolution is the least change so far, or zero if there has been none.
	// recurs says that it has been seen again, and repeats that a reading has too.
	resolution      float64
	recurs, repeats bool
	low, high       float64 // the least and the greatest reading
}

// historyMemory is the readings that interval averages, which makes it good to a tenth.
const historyMemory = 100

// paceFade bridges the readings at the turn of a swing, and forgets a step within ten.
const paceFade = 0.7

// sameWithin is the share by which two changes of one count may differ, once
// they have been rounded to float32 or to a few decimals.
const sameWithin = 0.01

func (h *history) add(value float64) {
	if h.count == 0 {
		*h = history{count: 1, last: value, low: value, high: value}
		return
	}
	change := math.Abs(value - h.last)
	periods := float64(max(h.age, 1))
	h.pace = max(change/periods, paceFade*h.pace)
	h.interval += (periods - h.interval) / float64(h.count)
	switch {
	case change == 0:
		h.repeats = true
	case h.resolution == 0 || change < (1-sameWithin)*h.resolution:
		h.resolution = change
		h.recurs = false
	case change < (1+sameWithin)*h.resolution:
		h.recurs = true
	}
	h.count = min(h.count+1, historyMemory)
	h.last = value
	h.age = 0
	if value < h.low {
		h.low = value
	}
	if value > h.high {
		h.high = value
	}
}

// twoValued reports whether it is a flag or a constant, so far. Three noisy readings would differ.
func (h *history) twoValued() bool { return h.count >= 3 && h.high-h.low <= h.resolution }

// roundingVariance is that of a uniform error within one count, if it comes in counts.
func (h *history) roundingVariance() float64 {
	if !h.recurs || !h.repeats || h.twoValued() {
		return 0
	}
	return h.resolution * h.resolution / 12
}

// An outage is a gap of at least shortestOutage periods that this input's usual
// losses, if they were independent, would give once in 1/outageChance readings.
const (
	shortestOutage = 8
	outageChance   = 1e-5
)

// endsOutage reports whether a reading now would be the first after an outage.
func (h *history) endsOutage() bool {
	loss := 1 - 1/max(h.interval, 1)
	return h.age >= shortestOutage && math.Pow(loss, float64(h.age-1)) < outageChance
}
