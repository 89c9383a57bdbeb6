package daemon

import (
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// clock tells the controller's time, and when a tick is due without a trigger.
// It is monotonic, so a step of the wall clock changes nothing.
type clock struct {
	loop       control.Loop
	start      time.Time
	alarm      *alarm // never set if simulated
	last, next time.Duration
	overruns   uint64 // periods that passed with no tick
}

func newClock(loop control.Loop) (c *clock, err error) {
	c = &clock{start: time.Now()}
	if c.alarm, err = newAlarm(); err == nil {
		c.configure(loop)
	}
	return c, err
}

func (c *clock) configure(loop control.Loop) {
	if c.loop = loop; !loop.Simulated {
		c.next = c.now() + loop.Period
		c.alarm.set(loop.Period)
	}
}

func (c *clock) stop() { c.alarm.close() }

// now is the time since the start. Simulated messages belong to the coming tick.
func (c *clock) now() time.Duration {
	if c.loop.Simulated {
		return c.next
	}
	return time.Since(c.start)
}

// isDue answers the alarm. A trigger moves the next tick without touching the
// alarm, which then rings early and is set for the rest.
func (c *clock) isDue() bool {
	wait := c.next - c.now()
	if wait > 0 {
		c.alarm.set(wait)
	}
	return wait <= 0
}

// tick returns the time of a tick that starts now, and how far that is from a
// period after the last. It schedules the next.
func (c *clock) tick(triggered bool) (now, jitter time.Duration) {
	now, period := c.now(), c.loop.Period
	if c.loop.Simulated {
		c.next += period
		return now, 0
	}
	late := now - c.next
	c.overruns += uint64(max(0, late) / period)
	if triggered { // the next trigger may be half a period late
		c.next = now + period + period/2
	} else { // stay on the grid, and skip what was missed instead of bursting
		c.next += late - late%period + period
	}
	if late >= 0 { // the alarm is spent
		c.alarm.set(c.next - now)
	}
	jitter, c.last = (now - c.last - period).Abs(), now
	return now, jitter
}
