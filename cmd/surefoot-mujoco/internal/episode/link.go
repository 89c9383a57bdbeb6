//go:build mujoco

package episode

import (
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// queue is one direction of one topic. Like TCP, it loses nothing and keeps the order.
type queue[T any] struct{ waiting []parcel[T] }

type parcel[T any] struct {
	due   time.Duration
	value T
}

func (q *queue[T]) send(due time.Duration, value T) {
	q.waiting = append(q.waiting, parcel[T]{due, value})
}

// take removes and returns what is due.
func (q *queue[T]) take(now time.Duration) []T {
	var due []T
	for len(q.waiting) > 0 && q.waiting[0].due <= now {
		due = append(due, q.waiting[0].value)
		q.waiting = q.waiting[1:]
	}
	return due
}

// commandDelay is the time from a command to its effect. One that is set takes the place of the one that is stated.
func (p *plan) commandDelay() time.Duration {
	if p.ActionDelay != nil {
		return time.Duration(*p.ActionDelay) * p.period
	}
	latency, _ := p.cfg.ActionLatency() // it has been checked
	return latency.Round(p.period)
}

// messageDelay is the time that a sensor's message takes. It is zero under sensors.delay, which holds the values back instead.
func (p *plan) messageDelay(sensor control.Sensor) time.Duration {
	if p.Sensors.Delay > 0 {
		return 0
	}
	return sensor.Latency.Round(p.period)
}

// echoDelay is the time that an echo takes: as long as the quickest reading that the robot cannot do without.
func (p *plan) echoDelay() time.Duration {
	isRequired := func(c control.Channel) bool { return !c.Setpoint && !c.Optional }
	var delays []time.Duration
	for _, sensor := range p.cfg.Sensors {
		if slices.ContainsFunc(sensor.Channels, isRequired) {
			delays = append(delays, p.messageDelay(sensor))
		}
	}
	if p.Sensors.Delay > 0 || len(delays) == 0 {
		return time.Duration(p.Sensors.Delay) * p.period
	}
	return slices.Min(delays)
}
