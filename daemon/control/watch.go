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
	period, patience, maxDebt time.Duration
	// The reasons are written ahead, since a tick may not allocate.
	tooSlow, silent string
}

type times struct {
	ticked, heartbeat time.Duration
	// debt is how far the ticks have lately fallen behind their period.
	debt time.Duration
	// faulted is the first tick of the present fault, and ready the first since
	// which the robot could have been armed.
	faulted, ready time.Duration
	untouched      bool // by any order
}

func newWatch(cfg Config) (watch, error) {
	const mostOverruns = 1_000_000
	w := watch{times: times{never, never, 0, never, never, true}, period: cfg.Loop.Period, patience: cfg.Safety.Heartbeat}
	if n := cfg.Safety.MaxOverruns; n < 0 || n > mostOverruns {
		return w, config.Errorf("max_overruns", "must be from 1 to %d", mostOverruns)
	}
	w.maxDebt = cmp.Or(time.Duration(cfg.Safety.MaxOverruns)*w.period, cfg.grace())
	w.tooSlow = fmt.Sprintf("repeated overruns: the loop fell %v behind its period", w.maxDebt)
	w.silent = fmt.Sprintf("no operator heartbeat for %v", w.patience)
	return w, nil
}

func (w *watch) tick(now time.Duration, state State) {
	// A tenth of slack forgives a slow trigger, and pays the debt off.
	if w.debt = max(0, w.debt+now-w.ticked-w.period-w.period/10); state != Active || w.ticked == never {
		w.debt = 0
	}
	switch w.ticked = now; {
	case state != Fault:
		w.faulted = never
	case w.faulted == never:
		w.faulted, w.ready = now, never
	}
}

func (w *watch) overrun() string {
	if w.debt > w.maxDebt {
		return w.tooSlow
	}
	return ""
}

func (w *watch) deserted(now time.Duration) string {
	if w.patience > 0 && now-w.heartbeat > w.patience {
		return w.silent
	}
	return ""
}

// readyFor returns how long the robot has been ready, which is negative if it is not.
func (w *watch) readyFor(now time.Duration, ready bool) time.Duration {
	if !ready {
		w.ready = never
		return -1
	}
	if w.ready == never {
		w.ready = now
	}
	return now - w.ready
}
