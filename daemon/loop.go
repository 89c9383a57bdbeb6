package daemon

import (
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/realtime"
	"github.com/surefoot-robotics/surefoot/internal/recording"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// loop owns the controller. Whatever it tells the controller, it tells the recorder.
type loop struct {
	options  Options
	done     <-chan struct{} // asks the loop to end
	in       *intake
	out      *outbox
	store    *store
	recorder *recording.Recorder // nil if off
	process  realtime.Process
	metrics  *metrics
	live     live
	log      *slog.Logger
	clock    *clock
	commands *commander

	setup // what a reload replaces
	linkState
	disk persistence

	triggered       bool // a trigger waits for its tick
	triggers        uint64
	tickTimes       tickTimes
	driverProblems  []string
	stopWasRetained bool
	pressRefusal    string // why the last buttons did nothing, since they get no ack
	closing         bool
	reported        status // the last that was sent

	reloads reloads
	// One job at a time runs off the loop, and returns what the loop is to do then.
	busy     bool
	finished chan func()
}

// run returns when it is asked to end, or after a panic.
func (l *loop) run() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			const reason = "the control loop panicked"
			err = fmt.Errorf("%s: %v\n%s", reason, cause, debug.Stack())
			l.controller.Trip(reason)
			l.recorder.Trip(l.clock.now(), reason)
		}
	}()
	everySecond := time.NewTicker(time.Second)
	defer everySecond.Stop()
	l.report()
	watchdog := notifyReady()
	for {
		if l.recorder.NeedsHeader() {
			l.recordHeader()
		}
		select {
		case e := <-l.in.events:
			l.handle(e)
		case <-l.clock.timer.rings:
			due := l.clock.awaitDeadline()
			if due {
				l.tick()
			}
		case <-l.in.overflowed:
			l.handleWaiting()
		case news := <-l.in.linkNews:
			l.handleLinkNews(news)
		case result := <-l.store.results:
			l.noteStored(result)
		case <-l.options.Reload:
			l.reloads.wanted = true
		case outcome := <-l.reloads.requests:
			l.reloads.ask(outcome)
		case then := <-l.finished:
			l.busy = false
			then()
		case <-everySecond.C:
			l.checkDisk()
			l.report()
		case <-watchdog:
			notifyAlive()
		case <-l.done:
			return nil
		}
		if l.triggered {
			l.tick()
		}
		if l.reloads.wanted && !l.busy {
			l.reload()
		}
		l.redialIfDue()
		l.reportChange()
	}
}

// oversize stands in for a payload that the link cut short, so that its sensor counts it as bad.
var oversize = make([]byte, sensors.MaxPayload+1)

func (l *loop) handle(e event) {
	l.in.taken(e)
	switch {
	case e.order != nil:
		l.obey(e.order)
	case e.message.Topic == l.in.driverTopic && l.cfg.DDS.Command != "":
		l.handleDriverStatus(e.message.Payload)
	case !l.closing && !e.message.Retained:
		l.handleReading(e.message)
	}
}

// handleReading gives a message to each sensor on its topic, and only then counts it as a trigger.
func (l *loop) handleReading(m mqtt.Message) {
	now := l.clock.now()
	recorded := m.Payload
	decoded := m.Payload
	if m.Oversize {
		recorded = nil
		decoded = oversize
	}
	l.recorder.Message(now, m.Topic, recorded)
	if m.Topic == l.cfg.Action.Echo {
		_ = l.controller.ReceiveEcho(now, decoded) // a bad one shows in the warnings
	}
	for _, i := range l.router.Match(m.Topic) {
		if i < len(l.cfg.Sensors) {
			_ = l.controller.Receive(now, i, decoded) // a bad payload shows in the sensor's status
			l.followPresses()
		} else {
			l.handleTrigger()
		}
	}
}

func (l *loop) handleTrigger() {
	l.triggers++
	if l.cfg.Loop.Simulated {
		l.tickSimulated()
	} else if l.clock.takesTrigger() {
		l.triggered = true
	}
}

// handleWaiting takes all that has come in. A stop that found the queue full goes
// last, since the orders from before it must not undo it.
func (l *loop) handleWaiting() {
	disarm := l.in.disarm.Swap(nil)
	stop := l.in.stop.Swap(nil)
	for range len(l.in.events) {
		l.handle(<-l.in.events)
	}
	if disarm != nil {
		l.obey(disarm)
	}
	if stop != nil {
		l.obey(stop)
	}
}

// offLoop runs a slow job, and then on the loop what becomes of it. A panic in
// the job, which reads other people's files, is an error.
func (l *loop) offLoop(job func() error, then func(error)) {
	l.busy = true
	go l.process.Compute(func() {
		var err error
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("loading it panicked: %v", cause)
			}
			l.finished <- func() { then(err) }
		}()
		err = job()
	})
}

func (l *loop) hasDoubt(d control.Doubts) bool { return l.controller.Doubts()&d != 0 }

// setDoubt raises or clears one doubt, and records the change if it is one.
func (l *loop) setDoubt(d control.Doubts, holds bool) {
	before := l.controller.Doubts()
	doubts := before &^ d
	if holds {
		doubts |= d
	}
	if doubts != before {
		l.controller.SetDoubts(doubts)
		l.recorder.Doubts(l.clock.now(), doubts)
	}
}

// recordHeader records the controller's whole state, from which a replay can start.
func (l *loop) recordHeader() {
	if l.recorder == nil {
		return
	}
	snapshot, err := l.controller.MarshalBinary()
	if err != nil {
		l.log.Warn("a recording starts without the controller's state", "error", err)
	}
	l.recorder.Header(l.clock.now(), recording.Header{
		Config:   l.controller.Config(),
		Pilot:    l.controller.Pilot(),
		Boot:     l.commands.last.Boot,
		Snapshot: snapshot,
	})
}
