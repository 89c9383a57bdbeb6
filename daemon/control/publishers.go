package control

import (
	"math"
	"time"
)

// maxPublishers is how many clocks one sensor tells apart: one for each limb of
// a humanoid, its head and its trunk, with two to spare. Any more share the last.
const maxPublishers = 8

// publishers keeps a clock for each of those that send a sensor's values. Values
// that come in one message have one publisher.
type publishers struct {
	clocks [maxPublishers]sensorClock
	of     []uint8 // by value: its clock, or maxPublishers until it has come
}

func newPublishers(clock sensorClock, values int) *publishers {
	p := &publishers{of: make([]uint8, values)}
	for i := range p.clocks {
		p.clocks[i] = clock
	}
	for k := range p.of {
		p.of[k] = maxPublishers
	}
	return p
}

// time times a message by its publisher's clock. One with no stamp, or none of the
// values, is on time and moves no clock.
func (p *publishers) time(now time.Duration, values []float64, stamp float64) timing {
	clock := uint8(maxPublishers)
	given := false
	for k, x := range values {
		if !math.IsNaN(x) {
			clock = min(clock, p.of[k])
			given = true
		}
	}
	if !given || math.IsNaN(stamp) {
		return timing{}
	}
	if clock == maxPublishers {
		clock = p.unused()
	}
	for k, x := range values {
		if !math.IsNaN(x) {
			p.of[k] = clock
		}
	}
	return p.clocks[clock].time(now, stamp)
}

func (p *publishers) unused() uint8 {
	clock := uint8(0)
	for clock < maxPublishers-1 && p.clocks[clock].messages > 0 {
		clock++
	}
	return clock
}

func (p *publishers) steps() (total uint64) {
	for i := range p.clocks {
		total += p.clocks[i].steps
	}
	return total
}
