package daemon

import (
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// clock tells the controller's time, and when a tick is due without a trigger.
// It is monotonic, so a step of the wall clock changes nothing.
type clock struct {
	loop     control.Loop
	start    time.Time
	timer    *time.Timer // nil if simulated
	next     time.Duration
	overruns uint64 // periods that passed with no tick
}

func newClock(loop control.Loop) *clock {
	c := &clock{loop: loop, start: time.Now(), next: loop.Period}
	if !loop.Simulated {
		c.timer = time.NewTimer(loop.Period)
	}
	return c
}

// now is the time since the start. Simulated messages belong to the coming tick.
func (c *clock) now() time.Duration {
	if c.loop.Simulated {
		return c.next
	}
	return time.Since(c.start)
}

func (c *clock) due() <-chan time.Time {
	if c.loop.Simulated {
		return nil
	}
	return c.timer.C
}

// tick returns the time of a tick that starts now, and schedules the next.
func (c *clock) tick(triggered bool) time.Duration {
	now, period := c.now(), c.loop.Period
	switch {
	case c.loop.Simulated:
		c.next += period
		return now
	case triggered: // the next trigger may be half a period late
		c.next = now + period + period/2
	default: // stay on the grid, and skip what was missed instead of bursting
		late := max(0, now-c.next)
		c.overruns += uint64(late / period)
		c.next += late - late%period + period
	}
	c.timer.Reset(c.next - now)
	return now
}
