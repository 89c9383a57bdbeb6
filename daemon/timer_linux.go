package daemon

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// newFineTimer returns a timerfd. An idle Go program's own timers wake it only on
// whole milliseconds, which is too coarse for a loop at 1 kHz.
func newFineTimer() (*timer, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("cannot make the loop's timer: %w", err)
	}
	file := os.NewFile(uintptr(fd), "timer")
	rings := make(chan struct{}, 1)
	go func() {
		expirations := make([]byte, 8)
		for {
			if _, err := file.Read(expirations); err != nil {
				return
			}
			nudge(rings)
		}
	}()
	set := func(wait time.Duration) {
		// It cannot fail on an open timer. A wait of zero would turn it off.
		expiry := unix.NsecToTimespec(max(wait, time.Nanosecond).Nanoseconds())
		_ = unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Value: expiry}, nil)
	}
	return &timer{rings: rings, set: set, close: func() { _ = file.Close() }}, nil
}
