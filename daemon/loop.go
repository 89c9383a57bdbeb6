package daemon

import (
	"context"
	"crypto/rand"
	"log/slog"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

// loop owns the controller.
type loop struct {
	cfg        Config
	controller *control.Controller
	in         *intake
	out        *outbox
	store      *store
	log        *slog.Logger

	clock     *clock
	triggered bool // a trigger waits for its tick
	command   protocol.Command
	reported  *status
}

func newLoop(cfg Config, controller *control.Controller, in *intake, out *outbox, store *store, log *slog.Logger) *loop {
	// A command outlives two lost successors.
	ttl := max(3*cfg.Loop.Period, 20*time.Millisecond)
	return &loop{
		cfg: cfg, controller: controller, in: in, out: out, store: store, log: log,
		clock: newClock(cfg.Loop), command: protocol.Command{Boot: rand.Text()[:16], TTL: ttl.Milliseconds()},
		reported: &status{},
	}
}

func (l *loop) run(ctx context.Context) {
	everySecond := time.NewTicker(time.Second)
	defer everySecond.Stop()
	l.report()
	watchdog := notifyReady()
	defer notifyStopping()
	for {
		select {
		case e := <-l.in.events:
			l.handle(e)
		case <-l.clock.due():
			l.tick()
		case <-l.in.alarm:
			l.handleAlarms()
		case <-everySecond.C:
			l.report()
		case <-watchdog:
			notifyAlive()
		case <-ctx.Done():
			l.out.putCommand(l.encode(l.controller.Halt()))
			return
		}
		if l.triggered {
			l.tick()
		}
		l.reportChange()
	}
}

func (l *loop) handle(e event) {
	l.in.taken(e)
	if e.order != nil {
		l.obey(*e.order, e.refusal)
		return
	}
	for i := range l.cfg.Sensors {
		if link.Match(l.cfg.Sensors[i].Topic, e.message.Topic) {
			// A bad payload shows in the sensor's status.
			_ = l.controller.Receive(l.clock.now(), i, e.message.Payload)
		}
	}
	switch {
	case l.cfg.Loop.Trigger == "" || !link.Match(l.cfg.Loop.Trigger, e.message.Topic):
	case l.cfg.Loop.Simulated:
		l.tickSimulated()
	default: // triggers that wait together share a tick
		l.triggered = true
	}
}

// catchUp handles the messages that already wait, so that the tick acts on the
// newest. A flood can hold it up for a quarter of a period at most.
func (l *loop) catchUp() {
	limit := l.clock.now() + l.cfg.Loop.Period/4
	for len(l.in.events) > 0 && l.clock.now() < limit {
		l.handle(<-l.in.events)
	}
}

func (l *loop) handleAlarms() {
	lost, stop := l.in.linkLost.Swap(false), l.in.stop.Swap(nil)
	// Orders that came before the alarm must not undo it.
	for range len(l.in.events) {
		l.handle(<-l.in.events)
	}
	if lost {
		l.controller.Trip("the link to the broker was lost")
		l.haltAtOnce()
	}
	if stop != nil {
		l.obey(*stop, nil)
	}
}

// haltAtOnce spares a robot that has just left Active the wait for the next tick.
func (l *loop) haltAtOnce() {
	state, _ := l.controller.State()
	if state != control.Active && l.command.State == string(control.Active) && !l.cfg.Loop.Simulated {
		l.out.putCommand(l.encode(l.controller.Halt()))
	}
}

func (l *loop) tick() {
	l.catchUp()
	l.out.putCommand(l.encode(l.controller.Step(l.clock.tick(l.triggered))))
	l.triggered = false
}

// tickSimulated waits for the link, since each trigger is owed its command.
func (l *loop) tickSimulated() {
	select {
	case l.out.commands <- l.encode(l.controller.Step(l.clock.tick(true))):
	case <-time.After(time.Second):
	case <-l.in.done:
	}
}

func (l *loop) encode(command control.Command) []byte {
	l.command.Seq++
	l.command.Time, l.command.State, l.command.Action = protocol.Seconds(time.Now()), string(command.State), command.Action
	return l.command.AppendJSON(make([]byte, 0, 128+16*len(command.Action)))
}
