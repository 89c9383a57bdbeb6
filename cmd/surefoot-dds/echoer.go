//go:build dds

package main

import (
	"math"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/driver"
)

// echoer tells the daemon which commands the robot was given. A nil one tells nothing.
//
// It waits a moment after each command, so that of a backlog only the newest is echoed. It
// publishes from a timer, so that a broker which has frozen holds up no command or stop.
type echoer struct {
	wait  time.Duration
	timer *time.Timer
}

func newEchoer(cfg daemon.Config, d *driver.Driver, send func(topic string, payload []byte)) *echoer {
	if cfg.Action.Echo == "" {
		return nil
	}
	publish := func() {
		if payload, ok := d.Echo(); ok {
			send(cfg.Action.Echo, payload)
		}
	}
	return &echoer{wait: min(time.Millisecond, cfg.Loop.Period/8), timer: time.AfterFunc(math.MaxInt64, publish)}
}

// schedule is for a command that has just been received and written.
func (e *echoer) schedule() {
	if e != nil {
		e.timer.Reset(e.wait)
	}
}
