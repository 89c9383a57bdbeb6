//go:build dds

package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-dds/internal/cyclone"
	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/driver"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/template"
)

const (
	defaultRate = 100 // commands a second
	leastRate   = 10  // since the same loop feeds the watchdog, and notices a signal
	// listenTime is how long the command topic must have been quiet before anything is
	// sent on it. At the start, that includes discovering who writes there.
	listenTime = time.Second
	// exitRepeats is how often the safe action is sent before exiting, since a best-effort reader may miss one.
	exitRepeats = 5
)

// downlink sends the robot what the driver package allows, in the robot's own message.
type downlink struct {
	topic        string
	interval     time.Duration
	holds        bool // the safe action is to keep the last
	driver       *driver.Driver
	template     *template.Template
	log          *slog.Logger
	reportStatus func()
	echoer       *echoer // nil without action.echo
	opened       time.Time
	// otherHeard is when another writer last commanded the robot, after opened, or zero.
	otherHeard atomic.Int64
	// ready says that a command would reach the robot, but for another writer.
	ready atomic.Bool

	mu       sync.Mutex // keeps an older command from being written after a newer
	writer   *cyclone.Writer
	state    []float64 // for the template's echoes; NaN until read
	command  protocol.Command
	message  []byte
	ended    bool
	rowTimer *time.Timer // writes each row of a plan as it takes over, between two repeats
	// These are the last that were reported.
	yields  bool
	stopped string
	trouble string // why the last command was dropped or not written, until it is asked for
}

func newDownlink(cfg daemon.Config, log *slog.Logger, link *link) (*downlink, error) {
	safe, fixed, err := cfg.SafeCommand()
	if err != nil {
		return nil, err
	}
	motors, err := cfg.ActionSize()
	if err != nil {
		return nil, err
	}
	rate := max(leastRate, cmp.Or(cfg.DDS.Rate, max(defaultRate, 1/cfg.Loop.Period.Seconds())))
	d := &downlink{
		topic:        protocol.DDSName(cfg.DDS.Command),
		interval:     time.Duration(float64(time.Second) / rate),
		holds:        !fixed,
		log:          log,
		reportStatus: link.reportStatus,
		state:        slices.Repeat([]float64{math.NaN()}, len(cfg.Labels())),
	}
	slew, err := config.Spread("action.slew", cfg.Action.Slew, motors, 0)
	if err != nil {
		return nil, err
	}
	if len(cfg.Action.Slew) == 0 {
		slew = nil
	}
	d.driver, err = driver.New(driver.Options{
		Format: cfg.Action.Format,
		Motors: motors,
		Safe:   driver.Command{Action: safe.Action, Kp: safe.Kp, Kd: safe.Kd},
		Hold:   d.holds,
		Slew:   slew,
	})
	if err != nil {
		return nil, err
	}
	d.rowTimer = time.AfterFunc(math.MaxInt64, d.writeRow)
	d.echoer = newEchoer(cfg, d.driver, link.send)
	d.template, err = cfg.NewTemplate(motors)
	return d, err
}

func (d *downlink) open(participant *cyclone.Participant) (err error) {
	d.opened = time.Now()
	d.writer, err = participant.Publish(d.topic, d.template.DDSName())
	if err != nil {
		return err
	}
	return participant.Subscribe(d.topic, d.template.DDSName(), func([]byte) {
		d.otherHeard.Store(int64(time.Since(d.opened)))
	})
}

func (d *downlink) hearsOtherWriter(now time.Time) bool {
	heard := time.Duration(d.otherHeard.Load())
	return heard != 0 && now.Sub(d.opened)-heard < listenTime
}

func (d *downlink) setEcho(element int, value float64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !math.IsNaN(value) {
		d.state[element] = value
	}
}

// receive takes one of the daemon's commands, and sends it on without waiting for the next repeat.
func (d *downlink) receive(payload []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.ended {
		return
	}
	err := d.driver.Receive(time.Now(), payload)
	if err != nil && !errors.Is(err, driver.ErrStopped) {
		d.trouble = "commands are dropped: " + err.Error()
	}
	d.write()
	d.echoer.schedule()
}

func (d *downlink) writeRow() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.ended {
		d.write()
	}
}

func (d *downlink) repeat() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.write()
}

// stop sends the safe action at once.
func (d *downlink) stop(reason string) {
	d.driver.Stop(reason)
	d.repeat()
}

// disarm is stop for a button, which the daemon will see too. It is called for as long as that is held.
func (d *downlink) disarm(reason string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.ended && (driver.Command{State: d.command.State}).Driven() {
		d.driver.Disarm(reason)
		d.write()
	}
}

// stopForGood is for the end of the program.
func (d *downlink) stopForGood() {
	d.mu.Lock()
	d.ended = true
	d.mu.Unlock()
	// A driver before this one may have left the robot stiff.
	time.Sleep(time.Until(d.opened.Add(listenTime)))
	for range exitRepeats {
		d.stop("the driver is exiting")
		time.Sleep(2 * time.Millisecond)
	}
	d.writer.Flush(200 * time.Millisecond)
}

// write sends the current command, unless the topic is not ours to write on. A move
// that could not be sent is stopped, so that the robot never gets only its later part.
func (d *downlink) write() {
	now := time.Now()
	command := d.driver.Current(now)
	listening := now.Sub(d.opened) < listenTime
	yields := d.hearsOtherWriter(now)
	filled := d.fill(now, command)
	heard := d.writer.HasReader()
	defer d.noteChanges(yields, !listening && filled && heard)

	obstacle := ""
	switch {
	case yields:
		obstacle = "another program is commanding the robot"
	case listening:
		obstacle = "it had only just started, and was listening for another writer"
	case !filled:
		obstacle = "a value that the command echoes has not been read"
	case !heard && command.Driven():
		obstacle = "nothing reads the command topic"
	case d.holds && command.Action == nil:
		obstacle = "there is no command to hold yet"
	}
	if obstacle == "" {
		if err := d.writer.Write(d.message); err != nil {
			d.trouble = fmt.Sprintf("cannot write on %s: %v", d.topic, err)
		}
	} else if command.Driven() {
		d.driver.Stop(obstacle)
	}
	if wait, ok := d.driver.NextRow(now); ok {
		d.rowTimer.Reset(wait)
	} else {
		d.rowTimer.Stop()
	}
}

// fill writes the robot's message, and reports whether it had every value.
func (d *downlink) fill(now time.Time, command driver.Command) bool {
	d.command = protocol.Command{
		Seq:    d.command.Seq + 1,
		Time:   protocol.Seconds(now),
		State:  command.State,
		Action: command.Action,
		Kp:     command.Kp,
		Kd:     command.Kd,
	}
	message, ok := d.template.Append(d.message[:0], &d.command, d.state)
	if ok {
		d.message = message
	}
	return ok
}

func (d *downlink) noteChanges(yields, ready bool) {
	wasReady := d.ready.Swap(ready)
	stopped := d.driver.Stopped()
	if yields == d.yields && stopped == d.stopped && ready == wasReady {
		return
	}
	if yields != d.yields {
		d.log.Info("the command topic", "topic", d.topic, "has_another_writer", yields)
	}
	if stopped != d.stopped && stopped != "" {
		d.log.Warn("stopped the robot", "reason", stopped)
	}
	d.yields = yields
	d.stopped = stopped
	d.reportStatus()
}

// problems says why commands have lately not reached the robot.
func (d *downlink) problems() (problems []string) {
	d.mu.Lock()
	trouble := d.trouble
	d.trouble = ""
	d.mu.Unlock()
	if trouble != "" {
		problems = append(problems, trouble)
	}
	if d.hearsOtherWriter(time.Now()) {
		problems = append(problems, "another program writes on "+d.topic+", so nothing is sent")
	}
	if why := d.writer.WhyUnheard(); why != "" {
		problems = append(problems, "nobody reads "+d.topic+": "+why)
	}
	return problems
}
