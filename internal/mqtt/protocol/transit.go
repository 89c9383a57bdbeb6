package protocol

import (
	"math"
	"slices"
	"time"
)

// The usual transit is the least in the last two seconds of traffic, which is as long as
// a plan can be. It is kept for each slot of time, and a stall uses up no slot.
const (
	transitSlots = 8
	transitSlot  = MaxPlan / transitSlots
)

// Transit tells how much longer than usual a command took to arrive. The zero value is ready.
//
// The method is a lower envelope. A command's arrival less its time is the two clocks'
// offset plus a delay that is never negative, so the least of those is the usual one, and
// the clocks need not agree. If the daemon's clock steps forward, the least follows at once.
// If it steps back, so do the commands' times, and the envelope is moved by as much.
type Transit struct {
	boot     string
	epoch    time.Time // so that only the monotonic clock is read
	lastSent float64
	slotEnd  time.Time
	least    []float64 // in seconds, for each slot, oldest first
}

// Lateness takes each of a daemon's commands as it arrives, in the order of their seq.
func (t *Transit) Lateness(now time.Time, c *Command) time.Duration {
	const longest = 1e9 // seconds, which a Duration holds
	if !(math.Abs(c.Time) < 1000*longest) {
		return 0
	}
	if c.Boot != t.boot || t.least == nil {
		*t = Transit{boot: c.Boot, epoch: now, lastSent: c.Time}
	}
	if c.Time < t.lastSent {
		step := t.lastSent + c.Period().Seconds() - c.Time
		for i := range t.least {
			t.least[i] += step
		}
	}
	t.lastSent = c.Time
	transit := now.Sub(t.epoch).Seconds() - c.Time
	t.keep(now, transit)
	lateness := min(transit-slices.Min(t.least), longest)
	return time.Duration(lateness * float64(time.Second)).Round(time.Microsecond)
}

func (t *Transit) keep(now time.Time, transit float64) {
	if len(t.least) > 0 && now.Before(t.slotEnd) {
		newest := &t.least[len(t.least)-1]
		*newest = min(*newest, transit)
		return
	}
	if len(t.least) == transitSlots {
		t.least = slices.Delete(t.least, 0, 1)
	}
	t.least = append(t.least, transit)
	t.slotEnd = now.Add(transitSlot)
}
