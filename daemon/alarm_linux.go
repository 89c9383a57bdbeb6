package daemon

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// alarm is a timerfd. An idle Go program's own timers wake it only on whole
// milliseconds, which is too coarse for a loop at 1 kHz.
type alarm struct {
	rings chan struct{}
	fd    int
	file  *os.File
}

func newAlarm() (*alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("cannot make the loop's timer: %w", err)
	}
	a := &alarm{rings: make(chan struct{}, 1), fd: fd, file: os.NewFile(uintptr(fd), "timer")}
	go func() {
		for expirations := make([]byte, 8); ; nudge(a.rings) {
			if _, err := a.file.Read(expirations); err != nil {
				return
			}
		}
	}()
	return a, nil
}

// set cannot fail on an open timer. A wait of zero would turn it off.
func (a *alarm) set(wait time.Duration) {
	_ = unix.TimerfdSettime(a.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(max(wait, 1).Nanoseconds())}, nil)
}

func (a *alarm) close() { _ = a.file.Close() }
