package daemon

import (
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// The period sets the rate, and a trigger sets only the phase. Each tick has a
// window of one period, centred on when its trigger is expected. The window's
// first trigger starts the tick, and its end starts one that had none. The
// windows then move towards the triggers, as in a phase-locked loop. In one tick
// they move by at most the period divided by one of these.
const (
	// A sensor's crystal may run fast, but the policy must not.
	advanceDivisor = 200
	// A driver that sleeps a period between messages runs a little slow.
	delayDivisor = 20
)

// wakeLead covers 99 wakes in 100 of a Go program at a real-time priority, as
// measured beside busy processes on a virtual machine. Half of them took 0.1 ms.
const wakeLead = 300 * time.Microsecond

// clock tells the controller's time, and when a tick is due. It is monotonic, so
// a step of the wall clock changes nothing.
type clock struct {
	loop     control.Loop
	start    time.Time
	timer    *timer // never set if simulated
	lastTick time.Duration
	deadline time.Duration // the end of the next tick's window
	overruns uint64        // periods that passed with no tick
	// punctual makes it wake before a deadline, and spin until then.
	punctual bool
}

func newClock(loop control.Loop, t *timer) *clock {
	c := &clock{start: time.Now(), timer: t}
	c.configure(loop)
	return c
}

// configure starts a new schedule, whose first deadline is a period from now.
func (c *clock) configure(loop control.Loop) {
	c.loop = loop
	if !loop.Simulated {
		c.deadline = c.now() + loop.Period
		c.timer.set(loop.Period - c.lead())
	}
}

// now is the time since the start. Simulated messages belong to the coming tick.
func (c *clock) now() time.Duration {
	if c.loop.Simulated {
		return c.deadline
	}
	return time.Since(c.start)
}

// takesTrigger reports whether the next tick's window has opened.
func (c *clock) takesTrigger() bool { return c.now() >= c.deadline-c.loop.Period }

// lead is how early the timer rings. Spinning never takes over a sixth of a CPU.
func (c *clock) lead() time.Duration {
	if !c.punctual {
		return 0
	}
	return min(wakeLead, c.loop.Period/6)
}

// awaitDeadline answers the timer, and reports whether a tick is due. A trigger moves
// the deadline without touching the timer, which then rings early and is set for the rest.
func (c *clock) awaitDeadline() bool {
	wait := c.deadline - c.now() - c.lead()
	if wait > 0 {
		c.timer.set(wait)
		return false
	}
	for c.now() < c.deadline {
		// Spin through the lead.
	}
	return true
}

// tick returns the time of a tick that starts now, and how far that is from a
// period after the last. It schedules the next.
func (c *clock) tick(triggered bool) (now, jitter time.Duration) {
	now = c.now()
	period := c.loop.Period
	if c.loop.Simulated {
		c.deadline += period
		return now, 0
	}
	late := now - c.deadline
	missed := int64(max(0, late) / period) // these are skipped, not made up in a burst
	if c.loop.Trigger != "" && late%period > period/4 {
		missed++ // it counts for the window that it fell in, whose trigger would make another at once
	}
	c.overruns += uint64(missed)
	c.deadline += time.Duration(missed+1) * period
	if triggered && late < 0 {
		fromCentre := late + period/2
		maxAdvance := period / advanceDivisor
		maxDelay := period / delayDivisor
		c.deadline += max(-maxAdvance, min(maxDelay, fromCentre))
	}
	if late >= 0 { // the timer is spent
		c.timer.set(c.deadline - now - c.lead())
	}
	jitter = (now - c.lastTick - period).Abs()
	c.lastTick = now
	return now, jitter
}
