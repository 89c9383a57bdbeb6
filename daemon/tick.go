package daemon

import (
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
)

// tick makes and sends one command, on the real clock.
func (l *loop) tick() {
	// The tick acts on the newest messages, but a flood can hold it up for a
	// quarter of a period at most.
	limit := l.clock.now() + l.cfg.Loop.Period/4
	for len(l.in.events) > 0 && l.clock.now() < limit {
		l.handle(<-l.in.events)
	}
	if l.clock.now() >= l.listenUntil {
		l.setDoubt(control.NewLink, false)
	}
	took := l.step(l.out.putCommand)
	l.watchShadow(took)
}

// tickSimulated waits for the link, since each trigger is owed its command.
func (l *loop) tickSimulated() {
	l.step(func(m mqtt.Message) {
		if !l.out.connected.Load() {
			l.out.putCommand(m)
			return
		}
		select {
		case l.out.commands <- m:
		case <-time.After(time.Second):
		case <-l.done:
		}
	})
}

// step runs the controller once, and sends its command before it tells anyone else.
// It returns how long the command took to make.
func (l *loop) step(send func(mqtt.Message)) time.Duration {
	start := time.Now()
	now, jitter := l.clock.tick(l.triggered)
	l.triggered = false
	command := l.controller.Step(now)
	if l.commands.echoes() {
		l.commands.remember(l.controller.Readings())
	}
	message, ok := l.commands.next(command)
	l.controller.Sent(l.commands.last.Seq)
	took := time.Since(start)
	if ok {
		send(message)
	} else {
		l.withdrawCommand()
	}

	if l.controller.Disarmed() && !l.disk.wanted.state.Disarmed { // a motion has ended in standing
		l.persist()
	}
	l.metrics.observe(took, jitter)
	l.captureFrame(command, start, took)
	if l.recorder != nil {
		estimate := l.controller.Estimate()
		l.recorder.Tick(now, l.commands.last.Seq, command, estimate.Mean(), estimate.Std())
	}
	if l.options.afterTick != nil {
		l.options.afterTick()
	}
	return took
}

// haltAtOnce spares a robot that is no longer driven the wait for the next tick.
func (l *loop) haltAtOnce() {
	lastWasDriven := control.State(l.commands.last.State).Driven()
	if lastWasDriven && !l.isDriven() && !l.cfg.Loop.Simulated {
		l.halt()
	}
}

// halt sends the safe action between ticks.
func (l *loop) halt() {
	command := l.controller.Halt()
	message, ok := l.commands.next(command)
	if ok {
		l.out.putCommand(message)
	} else {
		l.withdrawCommand()
	}
	l.recorder.Halt(l.clock.now(), l.commands.last.Seq, command)
}

// withdrawCommand is for a command that the template cannot write. An older one
// that still waits for the link must not go out in its place.
func (l *loop) withdrawCommand() {
	if l.cfg.Loop.Simulated && l.out.connected.Load() { // its trigger is owed it
		return
	}
	select {
	case <-l.out.commands:
	default:
	}
}

func (l *loop) isActive() bool {
	state, _ := l.controller.State()
	return state == control.Active
}

func (l *loop) isDriven() bool {
	state, _ := l.controller.State()
	return state.Driven()
}
