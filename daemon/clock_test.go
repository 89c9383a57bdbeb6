package daemon

import (
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestThePeriodSetsTheRateAndATriggerNearItSetsThePhase(t *testing.T) {
	const period, length = 20 * time.Millisecond, 20 * time.Second
	for _, c := range []struct {
		every, jitter time.Duration
		followed      bool // every trigger gets its tick at once
	}{
		{period, 0, true}, {period, period / 4, true}, {period * 998 / 1000, period / 10, true}, {period * 102 / 100, period / 10, true},
		{time.Millisecond, 0, false}, {period / 2, 0, false}, {period * 5 / 6, 0, false}, {period * 7 / 5, 0, false}, {period * 5, 0, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			timer, err := newGoTimer()
			rig.Must(t, err)
			defer timer.close()
			clock, random := newClock(control.Loop{Period: period, Trigger: "x"}, timer), rand.New(rand.NewPCG(1, 2))
			ticks, ignored := 0, 0
			for due := c.every * 9 / 10; due < length; due += c.every {
				trigger := time.After(due + time.Duration(random.Float64()*float64(c.jitter)) - clock.now())
				for waiting := true; waiting; {
					select {
					case <-timer.rings:
						if clock.awaitDeadline() {
							clock.tick(false)
							ticks++
						}
					case <-trigger:
						waiting = false
					}
				}
				if clock.takesTrigger() {
					clock.tick(true)
					ticks++
				} else if due > 2*time.Second { // by when it has locked on
					ignored++
				}
			}
			rate := float64(ticks) * float64(period) / float64(length)
			if rate < 0.95 || rate > 1.006 || c.followed && ignored > 0 || clock.overruns > 0 {
				t.Errorf("%+v: %.3f ticks a period, %d triggers ignored, %d overruns", c, rate, ignored, clock.overruns)
			}
		})
	}
}
