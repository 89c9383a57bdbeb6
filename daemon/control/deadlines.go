package control

import (
	"cmp"
	"fmt"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// deadlines notices a loop that falls behind, and an operator who falls silent.
type deadlines struct {
	times
	period           time.Duration
	heartbeatTimeout time.Duration
	maxBehind        time.Duration
	// The reasons are written ahead, since a tick may not allocate.
	tooSlow, silent string
}

// times is the part of deadlines that changes.
type times struct {
	lastTick, heartbeat time.Duration
	// behind is how far the ticks have lately fallen behind their period.
	behind time.Duration
	// faulted is the first tick of the present fault.
	faulted time.Duration
}

func newDeadlines(cfg Config) (deadlines, error) {
	const mostOverruns = 1_000_000
	if n := cfg.Safety.MaxOverruns; n < 0 || n > mostOverruns {
		return deadlines{}, config.Errorf("max_overruns", "must be from 1 to %d", mostOverruns)
	}
	d := deadlines{
		times:            times{lastTick: never, heartbeat: never, faulted: never},
		period:           cfg.Loop.Period,
		heartbeatTimeout: cfg.Safety.Heartbeat,
	}
	d.maxBehind = cmp.Or(time.Duration(cfg.Safety.MaxOverruns)*d.period, cfg.defaultTimeout())
	d.tooSlow = fmt.Sprintf("repeated overruns: the loop fell %v behind its period", d.maxBehind)
	d.silent = fmt.Sprintf("no operator heartbeat for %v", d.heartbeatTimeout)
	return d, nil
}

// tick notes a tick, and returns the time since the last one, in periods.
func (d *deadlines) tick(now time.Duration, state State) float64 {
	elapsed := now - d.lastTick
	if d.lastTick == never {
		elapsed = d.period
	}
	d.lastTick = now
	lateness := elapsed - d.period
	d.behind = max(0, d.behind+lateness-d.period/10) // a prompt tick makes up a tenth of a period
	if !state.Driven() {
		d.behind = 0
	}
	switch {
	case state != Fault:
		d.faulted = never
	case d.faulted == never:
		d.faulted = now
	}
	return float64(elapsed) / float64(d.period)
}

func (d *deadlines) overrun() string {
	if d.behind > d.maxBehind {
		return d.tooSlow
	}
	return ""
}

func (d *deadlines) heartbeatLost(now time.Duration) string {
	if d.heartbeatTimeout > 0 && now-d.heartbeat > d.heartbeatTimeout {
		return d.silent
	}
	return ""
}
