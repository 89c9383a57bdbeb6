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
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/driver"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/template"
)

const (
	defaultRate = 100 // commands a second
	// listenTime is how long the command topic must have been quiet before anything is
	// sent on it. At the start, that includes discovering who writes there.
	listenTime = time.Second
	// lastWords is how often the safe action is sent before exiting, since a best-effort reader may miss one.
	lastWords = 5
)

// downlink sends the robot what the driver package allows, in the robot's own message.
type downlink struct {
	topic        string
	interval     time.Duration
	driver       *driver.Driver
	template     *template.Template
	log          *slog.Logger
	reportStatus func()
	opened       time.Time
	// otherHeard is when another writer last commanded the robot, after opened, or zero.
	otherHeard atomic.Int64

	mu      sync.Mutex // keeps an older command from being written after a newer
	writer  *cyclone.Writer
	state   []float64 // for the template's echoes; NaN until read
	command protocol.Command
	message []byte
	ended   bool
	// These are the last that were reported.
	yields  bool
	stopped string
	trouble string // why the last command was dropped or not written, until it is asked for
}

func newDownlink(cfg daemon.Config, log *slog.Logger, reportStatus func()) (*downlink, error) {
	controller, err := cfg.Controller()
	if err != nil {
		return nil, err
	}
	safe, fixed := controller.SafeCommand()
	rate := cmp.Or(cfg.DDS.Rate, max(defaultRate, 1/cfg.Loop.Period.Seconds()))
	d := &downlink{
		topic:        ddsName(cfg.DDS.Command),
		interval:     time.Duration(float64(time.Second) / rate),
		log:          log,
		reportStatus: reportStatus,
		state:        slices.Repeat([]float64{math.NaN()}, len(controller.Labels())),
	}
	d.driver, err = driver.New(driver.Options{
		Format: cfg.Action.Format,
		Motors: controller.ActionSize(),
		Safe:   driver.Command{Action: safe.Action, Kp: safe.Kp, Kd: safe.Kd},
		Hold:   !fixed,
	})
	if err != nil {
		return nil, err
	}
	d.template, err = cfg.NewTemplate(controller.ActionSize())
	if err != nil {
		return nil, err
	}
	return d, d.checkEchoes(cfg.Sensors)
}

func (d *downlink) checkEchoes(sensors []control.Sensor) error {
	for _, name := range d.template.Echoes() {
		named := func(c control.Channel) bool { return c.Name == name }
		gives := func(s control.Sensor) bool { return s.DDS != "" && slices.ContainsFunc(s.Channels, named) }
		if !slices.ContainsFunc(sensors, gives) {
			return fmt.Errorf("the template echoes %s, but the driver reads only sensors that have a dds topic", name)
		}
	}
	return nil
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

// stopForGood is for the end of the program.
func (d *downlink) stopForGood() {
	d.mu.Lock()
	d.ended = true
	d.mu.Unlock()
	for range lastWords {
		d.stop("the driver is exiting")
		time.Sleep(2 * time.Millisecond)
	}
	d.writer.Flush(200 * time.Millisecond)
}

// write sends the current command, unless the topic is not ours to write on. A move
// that could not be sent is stopped, so that the robot never gets only its later part.
func (d *downlink) write() {
	now := time.Now()
	defer d.noteChanges(now)
	command := d.driver.Current(now)
	obstacle := d.obstacle(now, command)
	if obstacle == "" {
		if err := d.writer.Write(d.message); err != nil {
			d.trouble = fmt.Sprintf("cannot write on %s: %v", d.topic, err)
		}
	} else if command.Driven() {
		d.driver.Stop(obstacle)
	}
}

// obstacle fills in the message, or says why none may be sent.
func (d *downlink) obstacle(now time.Time, command driver.Command) string {
	switch {
	case d.hearsOtherWriter(now):
		return "another program is commanding the robot"
	case now.Sub(d.opened) < listenTime:
		return "it had only just started, and was listening for another writer"
	}
	d.command = protocol.Command{
		Seq:    d.command.Seq + 1,
		Time:   protocol.Seconds(now),
		State:  command.State,
		Action: command.Action,
		Kp:     command.Kp,
		Kd:     command.Kd,
	}
	message, ok := d.template.Append(d.message[:0], &d.command, d.state)
	if !ok {
		return "a value that the command echoes has not been read"
	}
	d.message = message
	return ""
}

func (d *downlink) noteChanges(now time.Time) {
	yields := d.hearsOtherWriter(now)
	stopped := d.driver.Stopped()
	if yields == d.yields && stopped == d.stopped {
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
