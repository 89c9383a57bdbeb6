// Package simrobot plays a simulated task as the robot at the far end of MQTT.
package simrobot

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/sim"
)

// Tally is what has happened to a robot.
type Tally struct {
	// Steps counts the periods in which the daemon drove it.
	Steps    int     `json:"steps"`
	Falls    int     `json:"falls"`
	Return   float64 `json:"return"`
	Readings int     `json:"readings"`
	Lost     int     `json:"lost"`
}

// Robot publishes a task's readings and obeys a daemon's commands. While the
// daemon is not active the robot is held still, as a person would hold it; after
// a fall it is stood up again. It has no time limit.
type Robot struct {
	Tally
	// Command is the last one that came.
	Command protocol.Command

	loop      control.Loop
	batch     *sim.Batch
	held      []float64 // each value's last reading
	driven    bool      // the last period applied a command
	messages  []message
	cut       string // the topic that Cut has silenced
	conn      *mqtt.Conn
	commands  chan []byte // holds only the newest
	parse     func([]byte) (protocol.Command, error)
	started   time.Time
	periods   int
	commandAt time.Time // when Command came
	transit   protocol.Transit
	lateness  time.Duration // of Command, beyond the usual
	echoTopic string        // or ""
	ticker    *time.Ticker
}

// Dial connects a new robot to the broker of a robot file.
func Dial(ctx context.Context, task sim.Config, cfg daemon.Config, seed uint64) (_ *Robot, err error) {
	task.MaxSteps = math.MaxInt32
	batch, err := sim.New(task, 1, seed)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, batch.Close())
		}
	}()
	if period := batch.Spec().Period; period != cfg.Loop.Period {
		return nil, fmt.Errorf("the task's period is %v, but loop.period is %v", period, cfg.Loop.Period)
	}
	r := &Robot{
		loop:      cfg.Loop,
		echoTopic: cfg.Action.Echo,
		batch:     batch,
		held:      slices.Clone(batch.Readings),
		commands:  make(chan []byte, 1),
		started:   time.Now(),
	}
	if cfg.Action.Format == "template" {
		return nil, errors.New("the simulator cannot read a template's message: " +
			"set SUREFOOT_ACTION_FORMAT=json for it and for the daemon")
	}
	r.parse, err = protocol.CommandParser(cfg.Action.Format)
	if err != nil {
		return nil, err
	}
	r.messages, err = newMessages(cfg.Sensors, batch.Spec())
	if err != nil {
		return nil, err
	}
	r.conn, err = mqtt.Dial(ctx, mqtt.Options{
		Access:  mqtt.Access(cfg.MQTT).As("surefoot-sim-" + rand.Text()[:8]),
		Topics:  map[string]byte{cfg.Action.Topic: 0},
		Receive: func(m mqtt.Message) { mqtt.PutNewest(r.commands, m.Payload) },
	})
	if err != nil {
		return nil, err
	}
	r.ticker = time.NewTicker(cfg.Loop.Period)
	return r, nil
}

// Close disconnects, and ends the simulator.
func (r *Robot) Close() {
	r.ticker.Stop()
	r.conn.Close()
	_ = r.batch.Close() // nothing of the simulator's is kept
}

// Cut silences the sensor on a topic.
func (r *Robot) Cut(topic string) { r.cut = topic }

// Step plays one period: it publishes, waits, and applies the newest command or its plan.
func (r *Robot) Step(ctx context.Context) error {
	if err := r.publish(ctx); err != nil {
		return err
	}
	if err := r.listen(ctx); err != nil {
		return err
	}
	// The dead-man timer: a command past its time to live drives nothing.
	ttl := time.Duration(r.Command.TTL) * time.Millisecond
	age := time.Since(r.commandAt)
	alive := age <= ttl
	r.driven = alive && control.State(r.Command.State).Driven()
	if !r.driven {
		return nil
	}
	return r.apply(r.action(age))
}

// action returns the one for the period that has just ended, given how long ago the command came.
func (r *Robot) action(age time.Duration) []float32 {
	if r.loop.Simulated { // each period has its own command, however long that takes
		return r.Command.Action
	}
	return r.Command.ActionAt(age + r.lateness)
}

// apply steps the task, and keeps the tally.
func (r *Robot) apply(action []float32) error {
	if want := len(r.batch.Spec().Low); len(action) != want {
		return fmt.Errorf("the daemon commands %d values, but the task takes %d", len(action), want)
	}
	if err := r.batch.Step(action); err != nil {
		return err
	}
	r.Steps++
	r.Return += float64(r.batch.Reward[0])
	if r.batch.Catastrophe[0] {
		r.Falls++
	}
	for k, x := range r.batch.Readings {
		r.Readings++
		if math.IsNaN(x) {
			r.Lost++
		} else {
			r.held[k] = x
		}
	}
	return nil
}

// publish sends the trigger last, so that the tick has all of the readings.
func (r *Robot) publish(ctx context.Context) error {
	r.periods++
	readings := r.held
	if r.driven {
		readings = r.batch.Readings
	}
	now := time.Since(r.started)
	if r.loop.Simulated {
		now = time.Duration(r.periods) * r.loop.Period
	}
	// Unless a sensor's message is the trigger, an empty one is.
	trigger := mqtt.Message{Topic: r.loop.Trigger, Payload: []byte("{}")}
	for _, m := range r.messages {
		payload, err := m.encode(readings, now)
		if err != nil {
			return err
		}
		if m.topic == r.cut {
			continue
		}
		if mqtt.Match(r.loop.Trigger, m.topic) {
			trigger = mqtt.Message{Topic: m.topic, Payload: payload}
			continue
		}
		if err := r.conn.Send(ctx, m.topic, payload); err != nil {
			return err
		}
	}
	if trigger.Topic == "" {
		return nil
	}
	return r.conn.Send(ctx, trigger.Topic, trigger.Payload)
}

// listen takes commands until the period ends. A simulated period ends with its
// command, or after a second if no daemon answers.
func (r *Robot) listen(ctx context.Context) error {
	end := r.ticker.C
	if r.loop.Simulated {
		end = time.After(time.Second)
	}
	for {
		select {
		case payload := <-r.commands:
			err := r.take(ctx, payload)
			if err != nil || r.loop.Simulated {
				return err
			}
		case <-end:
			return nil
		case <-r.conn.Done():
			return errors.Join(errors.New("the link to the broker was lost"), r.conn.Err())
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// take makes a command the last one. It echoes that at once, since the task is stepped
// afterwards for the whole period in which it came, unless a newer one is waiting.
func (r *Robot) take(ctx context.Context, payload []byte) error {
	command, err := r.parse(payload)
	if err != nil {
		return fmt.Errorf("does the daemon have the same action.format? %w", err)
	}
	r.Command = command
	r.commandAt = time.Now()
	r.lateness = r.transit.Lateness(r.commandAt, &command)
	if r.echoTopic == "" || len(r.commands) > 0 {
		return nil
	}
	return r.conn.Send(ctx, r.echoTopic, protocol.Echo(command.Seq))
}
