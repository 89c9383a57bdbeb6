package daemon

import (
	"fmt"
	"math"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// tickTimes is how long the active robot's ticks take.
type tickTimes struct {
	// alone is the latest without a shadow.
	alone time.Duration
	// overlong counts those in a row that a shadow took past the period.
	overlong int
	// shadowDropped says why the last shadow was dropped, if it was too slow.
	shadowDropped string
}

// timeRun returns the quickest of a few runs, since other work can only add to one.
func timeRun(p *control.Pilot, period time.Duration) time.Duration {
	const runs = 5
	quickest := time.Duration(math.MaxInt64)
	for range runs {
		start := time.Now()
		_ = p.Try() // it has passed once, and a later failure shows in shadow
		quickest = min(quickest, time.Since(start))
		if quickest < period/10 {
			break
		}
	}
	return quickest
}

// startShadow refuses a model that would make the loop fall behind.
func (l *loop) startShadow(m model, runTime time.Duration) error {
	period := l.cfg.Loop.Period
	shown := runTime.Round(time.Microsecond)
	switch {
	case l.cfg.Loop.Simulated: // time waits for it
	case runTime > period:
		return fmt.Errorf("%s is too slow: it takes %v, and the period is %v", m.File, shown, period)
	case l.isActive() && l.tickTimes.alone+runTime > period*3/4: // the rest is for the messages
		return fmt.Errorf("%s is too slow to run beside the driving policy: "+
			"it takes %v of a period of %v; disarm first", m.File, shown, period)
	}
	l.models.shadow = m
	l.tickTimes.overlong = 0
	l.tickTimes.shadowDropped = ""
	l.controller.Shadow(m.pilot)
	l.log.Info("model loaded in shadow", "model", m.File, "sha256", m.SHA256)
	l.report()
	return nil
}

// watchShadow drops a shadow that proves too slow, before that is a fault.
func (l *loop) watchShadow(took time.Duration) {
	const mostOverlong = 2 // one may be the machine's doing
	if !l.isActive() {
		return
	}
	t := &l.tickTimes
	if l.models.shadow.pilot == nil {
		t.alone = took
		return
	}
	if took <= l.cfg.Loop.Period {
		t.overlong = 0
		return
	}
	t.overlong++
	if t.overlong >= mostOverlong {
		name := l.models.shadow.File
		l.dropShadow(fmt.Sprintf("the shadow %s was dropped, since it took the ticks past their period", name))
	}
}

// dropShadow ends the shadow. The warning goes into the status, unless it is "".
func (l *loop) dropShadow(warning string) {
	l.models.shadow = model{}
	l.tickTimes.shadowDropped = warning
	l.controller.Shadow(nil)
	l.report()
}
