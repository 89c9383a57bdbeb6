package control

import (
	"cmp"
	"fmt"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// watch keeps the times that the supervisor's rules depend on.
type watch struct {
	times
	period, heartbeatTimeout, maxBehind time.Duration
	// The reasons are written ahead, since a tick may not allocate.
	tooSlow, silent string
}

type times struct {
	lastTick, heartbeat time.Duration
	// behind is how far the ticks have lately fallen behind their period.
	behind time.Duration
	// faulted is the first tick of the present fault.
	faulted time.Duration
}

func newWatch(cfg Config) (watch, error) {
	const mostOverruns = 1_000_000
	w := watch{
		times:  times{lastTick: never, heartbeat: never, faulted: never},
		period: cfg.Loop.Period, heartbeatTimeout: cfg.Safety.Heartbeat,
	}
	if n := cfg.Safety.MaxOverruns; n < 0 || n > mostOverruns {
		return w, config.Errorf("max_overruns", "must be from 1 to %d", mostOverruns)
	}
	w.maxBehind = cmp.Or(time.Duration(cfg.Safety.MaxOverruns)*w.period, cfg.grace())
	w.tooSlow = fmt.Sprintf("repeated overruns: the loop fell %v behind its period", w.maxBehind)
	w.silent = fmt.Sprintf("no operator heartbeat for %v", w.heartbeatTimeout)
	return w, nil
}

// tick returns the time since the last tick, in periods.
func (w *watch) tick(now time.Duration, state State) float64 {
	elapsed := now - w.lastTick
	if w.lastTick == never {
		elapsed = w.period
	}
	w.lastTick = now
	lateness := elapsed - w.period
	w.behind = max(0, w.behind+lateness-w.period/10) // a prompt tick makes up a tenth of a period
	if state != Active {
		w.behind = 0
	}
	switch {
	case state != Fault:
		w.faulted = never
	case w.faulted == never:
		w.faulted = now
	}
	return float64(elapsed) / float64(w.period)
}

func (w *watch) overrun() string {
	if w.behind > w.maxBehind {
		return w.tooSlow
	}
	return ""
}

func (w *watch) heartbeatLost(now time.Duration) string {
	if w.heartbeatTimeout > 0 && now-w.heartbeat > w.heartbeatTimeout {
		return w.silent
	}
	return ""
}
