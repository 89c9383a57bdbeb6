package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/record"
)

// loop owns the controller. Whatever it tells the controller, it tells the recorder.
type loop struct {
	cfg        Config
	options    Options
	controller *control.Controller
	models     models
	in         *intake
	out        *outbox
	store      *store
	recorder   *record.Recorder // nil if off
	metrics    *metrics
	live       live
	log        *slog.Logger

	clock       *clock
	commands    *commander
	triggered   bool // a trigger waits for its tick
	reported    status
	reloadError string
	// One job at a time runs off the loop, and returns what the loop is to do then.
	busy, reloadWanted bool
	finished           chan func()
}

func newLoop(ctx context.Context, cfg Config, o Options, c *control.Controller, m models, store *store, log *slog.Logger) (l *loop, err error) {
	l = &loop{
		cfg: cfg, options: o, controller: c, models: m, store: store, log: log, in: newIntake(cfg, ctx.Done()), out: newOutbox(cfg),
		commands: newCommander(cfg), finished: make(chan func(), 1),
	}
	l.metrics = newMetrics(l.out)
	l.clock, err = newClock(cfg.Loop)
	return l, err
}

func (l *loop) run(ctx context.Context) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the control loop panicked: %v\n%s", cause, debug.Stack())
			l.controller.Trip("the control loop panicked")
		}
		l.halt()
	}()
	everySecond := time.NewTicker(time.Second)
	defer everySecond.Stop()
	l.report()
	watchdog := notifyReady()
	defer notifyStopping()
	for {
		if l.recorder.NeedsHeader() {
			l.recordHeader()
		}
		select {
		case e := <-l.in.events:
			l.handle(e)
		case <-l.clock.alarm.rings:
			if l.clock.isDue() {
				l.tick()
			}
		case <-l.in.alarm:
			l.handleAlarms()
		case <-l.options.Reload:
			l.reloadWanted = true
		case then := <-l.finished:
			l.busy = false
			then()
		case <-everySecond.C:
			l.report()
		case <-watchdog:
			notifyAlive()
		case <-ctx.Done():
			return nil
		}
		if l.triggered {
			l.tick()
		}
		if l.reloadWanted && !l.busy {
			l.reload()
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
	now := l.clock.now()
	l.recorder.Message(now, e.message.Topic, e.message.Payload)
	for i := range l.cfg.Sensors {
		if link.Match(l.cfg.Sensors[i].Topic, e.message.Topic) {
			// A bad payload shows in the sensor's status.
			_ = l.controller.Receive(now, i, e.message.Payload)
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

func (l *loop) handleAlarms() {
	lost, stop := l.in.linkLost.Swap(false), l.in.stop.Swap(nil)
	// Orders that came before the alarm must not undo it.
	for range len(l.in.events) {
		l.handle(<-l.in.events)
	}
	if lost {
		const reason = "the link to the broker was lost"
		l.controller.Trip(reason)
		l.recorder.Trip(l.clock.now(), reason)
		l.haltAtOnce()
	}
	if stop != nil {
		l.obey(*stop, nil)
	}
}

// offLoop runs a slow job, and then on the loop what that returns.
func (l *loop) offLoop(job func() (then func())) {
	l.busy = true
	go func() { l.finished <- job() }()
}

func (l *loop) recordHeader() {
	if l.recorder == nil {
		return
	}
	snapshot, err := l.controller.MarshalBinary()
	if err != nil {
		l.log.Warn("a recording starts without the controller's state", "error", err)
	}
	l.recorder.Header(l.clock.now(), record.Header{
		Config: l.controller.Config(), Pilot: l.controller.Pilot(),
		Boot: l.commands.last.Boot, Snapshot: snapshot,
	})
}
