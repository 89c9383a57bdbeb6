package daemon

import "time"

// timer rings once, a set time from now.
type timer struct {
	rings chan struct{}
	set   func(wait time.Duration)
	close func()
}

// newGoTimer returns one that is good to about a millisecond.
func newGoTimer() (*timer, error) {
	rings := make(chan struct{}, 1)
	t := time.AfterFunc(time.Hour, func() { nudge(rings) })
	t.Stop()
	return &timer{
		rings: rings,
		set:   func(wait time.Duration) { t.Reset(wait) },
		close: func() { t.Stop() },
	}, nil
}

// nudge leaves a signal in a channel of capacity 1, unless one is waiting there.
func nudge(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
