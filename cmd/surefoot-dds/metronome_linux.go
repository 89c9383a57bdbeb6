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

// metronome beats at a set interval. It is a timerfd, which that slack does not delay.
type metronome struct {
	file  *os.File
	beats [8]byte
}

func newMetronome(interval time.Duration) (*metronome, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err == nil {
		every := unix.NsecToTimespec(interval.Nanoseconds())
		err = unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Value: every, Interval: every}, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot make the timer that repeats commands: %w", err)
	}
	return &metronome{file: os.NewFile(uintptr(fd), "timer")}, nil
}

// wait returns at the next beat. Beats that were missed are skipped.
func (m *metronome) wait() error {
	_, err := m.file.Read(m.beats[:])
	return err
}
