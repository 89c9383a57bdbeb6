package daemon

import (
	"crypto/rand"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

func (l *loop) tick() {
	// The tick acts on the newest messages, but a flood can hold it up for a
	// quarter of a period at most.
	for limit := l.clock.now() + l.cfg.Loop.Period/4; len(l.in.events) > 0 && l.clock.now() < limit; {
		l.handle(<-l.in.events)
	}
	l.step(l.out.putCommand)
}

// tickSimulated waits for the link, since each trigger is owed its command.
func (l *loop) tickSimulated() {
	l.step(func(m link.Message) {
		select {
		case l.out.commands <- m:
		case <-time.After(time.Second):
		case <-l.in.done:
		}
	})
}

func (l *loop) step(send func(link.Message)) {
	start := time.Now()
	now, jitter := l.clock.tick(l.triggered)
	command := l.controller.Step(now)
	message, took := l.commands.next(command), time.Since(start)
	send(message)

	l.triggered = false
	l.metrics.observe(took, jitter)
	l.show(command, start, took)
	if l.recorder != nil {
		estimate := l.controller.Estimate()
		l.recorder.Tick(now, l.commands.last.Seq, command, estimate.Mean(), estimate.Std())
	}
	if l.options.afterTick != nil {
		l.options.afterTick()
	}
}

// haltAtOnce spares a robot that has just left Active the wait for the next tick.
func (l *loop) haltAtOnce() {
	state, _ := l.controller.State()
	if state != control.Active && l.commands.last.State == string(control.Active) && !l.cfg.Loop.Simulated {
		l.halt()
	}
}

func (l *loop) halt() {
	command := l.controller.Halt()
	l.out.putCommand(l.commands.next(command))
	l.recorder.Halt(l.clock.now(), l.commands.last.Seq, command)
}

// commander numbers and encodes commands.
type commander struct {
	last   protocol.Command
	topic  string
	encode func(*protocol.Command, []byte) []byte
}

func newCommander(cfg Config) *commander {
	c := &commander{last: protocol.Command{Boot: rand.Text()[:16]}}
	c.configure(cfg)
	return c
}

// configure takes a config that has been checked.
func (c *commander) configure(cfg Config) {
	// A command outlives two lost successors.
	c.topic, c.last.TTL = cfg.Action.Topic, max(3*cfg.Loop.Period, 20*time.Millisecond).Milliseconds()
	c.encode, _ = protocol.CommandEncoder(cfg.Action.Format)
}

func (c *commander) next(command control.Command) link.Message {
	c.last.Seq++
	c.last.Time, c.last.State, c.last.Action = protocol.Seconds(time.Now()), string(command.State), command.Action
	return link.Message{Topic: c.topic, Payload: c.encode(&c.last, make([]byte, 0, 128+16*len(command.Action)))}
}
