//go:build !linux

package daemon

import "time"

// alarm is an ordinary timer, good to about a millisecond.
type alarm struct {
	rings chan struct{}
	timer *time.Timer
}

func newAlarm() (*alarm, error) {
	a := &alarm{rings: make(chan struct{}, 1)}
	a.timer = time.AfterFunc(time.Hour, func() { nudge(a.rings) })
	a.timer.Stop()
	return a, nil
}

func (a *alarm) set(wait time.Duration) { a.timer.Reset(wait) }
func (a *alarm) close()                 { a.timer.Stop() }
