//go:build dds

package main

// #include <sys/prctl.h>
//
// // Each message from Cyclone's thread wakes Go's monitor thread, which then polls every
// // 20 microseconds and takes a third of the driver's CPU. This lets it sleep a millisecond,
// // the grain of Go's own timers. It must be set before the runtime starts that thread.
// __attribute__((constructor)) static void slacken_timers(void) { prctl(PR_SET_TIMERSLACK, 1000000); }
import "C"

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// ticker ticks at a set interval. It is a timerfd, which that slack does not delay.
type ticker struct {
	file  *os.File
	ticks [8]byte
}

func newTicker(interval time.Duration) (*ticker, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err == nil {
		every := unix.NsecToTimespec(interval.Nanoseconds())
		err = unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Value: every, Interval: every}, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot make the timer that repeats commands: %w", err)
	}
	return &ticker{file: os.NewFile(uintptr(fd), "timer")}, nil
}

// wait returns at the next tick. Ticks that were missed are skipped.
func (t *ticker) wait() error {
	_, err := t.file.Read(t.ticks[:])
	return err
}
