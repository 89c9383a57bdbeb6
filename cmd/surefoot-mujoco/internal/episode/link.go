//go:build mujoco

package episode

import (
	"cmp"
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

// driver is the robot's side of the command topic.
type driver struct {
	ttl   time.Duration
	last  control.Command
	heard time.Duration
	// stop is what it does by itself while it has no fresh command, unless it holds the last.
	stop  control.Command
	holds bool
}

func newDriver(p *plan, c *control.Controller) driver {
	stop, fixed := c.SafeCommand()
	return driver{ttl: cmp.Or(p.Driver.TTL, p.cfg.TTL()), stop: detach(stop), holds: !fixed}
}

// hear takes commands in their order, so that of a backlog only the newest has an effect.
func (d *driver) hear(now time.Duration, commands []control.Command) {
	for _, command := range commands {
		d.last = command
		d.heard = now
	}
}

// command returns what the motors are to do for the period from now.
func (d *driver) command(now time.Duration) control.Command {
	if now-d.heard >= d.ttl && !d.holds {
		return d.stop
	}
	return d.last
}

// detach copies a command out of the controller's memory.
func detach(c control.Command) control.Command {
	c.Action = slices.Clone(c.Action)
	c.Kp = slices.Clone(c.Kp)
	c.Kd = slices.Clone(c.Kd)
	return c
}
