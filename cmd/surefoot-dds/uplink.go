//go:build dds

package main

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
)

// uplink passes one DDS topic's messages on to one MQTT topic, thinned.
type uplink struct {
	ddsTopic, ddsType string
	topic             string
	interval          time.Duration
	send              func(topic string, payload []byte)
	// watched are the topic's sensors that have buttons, or values that the command echoes.
	watched []*watchedSensor
	// onlySetpoints says that silence is no problem.
	onlySetpoints bool

	mu       sync.Mutex
	heard    time.Time
	sent     time.Time
	withheld []byte      // the newest message, if it has not been passed on
	flush    *time.Timer // passes that on if no other follows it
}

func newUplinks(cfg daemon.Config, commands *downlink, send func(topic string, payload []byte)) ([]*uplink, error) {
	interval := cfg.Loop.Period / 4
	if cfg.DDS.Thin != nil {
		interval = *cfg.DDS.Thin
	}
	var uplinks []*uplink
	for i, sensor := range cfg.Sensors {
		if sensor.DDS == "" {
			continue
		}
		message, err := rosmsg.Configured(sensor.Message, sensor.Messages, sensor.Definition)
		if err != nil {
			return nil, fmt.Errorf("sensor %s: %w", sensor.Topic, err)
		}
		name := protocol.DDSName(sensor.DDS)
		at := slices.IndexFunc(uplinks, func(u *uplink) bool { return u.ddsTopic == name && u.topic == sensor.Topic })
		if at < 0 {
			at = len(uplinks)
			uplinks = append(uplinks, newUplink(name, message.DDSName(), sensor.Topic, interval, send))
		}
		u := uplinks[at]
		measures := slices.ContainsFunc(sensor.Channels, func(c control.Channel) bool { return !c.Setpoint })
		u.onlySetpoints = u.onlySetpoints && !measures
		watched, err := newWatchedSensor(cfg, i, commands)
		if err != nil {
			return nil, err
		}
		if watched != nil {
			u.watched = append(u.watched, watched)
		}
	}
	return uplinks, nil
}

func newUplink(ddsTopic, ddsType, topic string, interval time.Duration, send func(topic string, payload []byte)) *uplink {
	u := &uplink{ddsTopic: ddsTopic, ddsType: ddsType, topic: topic, interval: interval, send: send, onlySetpoints: true}
	u.flush = time.AfterFunc(math.MaxInt64, u.passWithheld)
	return u
}

// receive passes a message on if the last one was long enough ago, or if a button has changed.
func (u *uplink) receive(payload []byte) {
	now := time.Now()
	u.mu.Lock()
	defer u.mu.Unlock()
	u.heard = now
	buttonsChanged := false
	for _, sensor := range u.watched { // first, so that a stop does not wait for the broker
		changed := sensor.see(payload)
		buttonsChanged = buttonsChanged || changed
	}
	if buttonsChanged || now.Sub(u.sent) >= u.interval {
		u.pass(now, payload)
		return
	}
	if len(u.withheld) == 0 {
		// In a steady stream a newer message is passed on before this, so the timer seldom fires.
		u.flush.Reset(2 * u.interval)
	}
	u.withheld = append(u.withheld[:0], payload...)
}

func (u *uplink) pass(now time.Time, payload []byte) {
	u.send(u.topic, payload)
	u.sent = now
	u.withheld = u.withheld[:0]
	u.flush.Stop()
}

func (u *uplink) passWithheld() {
	u.mu.Lock()
	defer u.mu.Unlock()
	if len(u.withheld) > 0 {
		u.pass(time.Now(), u.withheld)
	}
}

// isSilent reports whether messages are missed. A topic of setpoints may pause, once it has spoken.
func (u *uplink) isSilent() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.heard.IsZero() || (!u.onlySetpoints && time.Since(u.heard) > diagnosisInterval)
}

// watchedSensor reads what the driver itself needs of a sensor's messages.
type watchedSensor struct {
	reader   *control.SensorReader
	index    int
	started  time.Time
	buttons  []int     // among the sensor's values
	down     []float64 // their last values
	echoes   []echo
	commands *downlink
}

// echo is a value's place among its sensor's, and in the state.
type echo struct{ value, element int }

// newWatchedSensor returns nil for a sensor that need not be decoded.
func newWatchedSensor(cfg daemon.Config, index int, commands *downlink) (w *watchedSensor, err error) {
	w = &watchedSensor{index: index, started: time.Now(), commands: commands}
	labels := cfg.Labels()
	value := 0
	for _, c := range cfg.Sensors[index].Channels {
		for k := range c.Len() {
			if len(c.Orders) > 0 {
				w.buttons = append(w.buttons, value)
			}
			if slices.Contains(commands.template.Echoes(), c.Name) {
				w.echoes = append(w.echoes, echo{value: value, element: slices.Index(labels, c.Label(k))})
			}
			value++
		}
	}
	if len(w.buttons) == 0 && len(w.echoes) == 0 {
		return nil, nil
	}
	w.down = make([]float64, len(w.buttons))
	w.reader, err = control.NewSensorReader(cfg.Config)
	return w, err
}

// see takes a message, stops the robot if its buttons say so, and reports whether one has changed.
func (w *watchedSensor) see(payload []byte) (changed bool) {
	now := time.Since(w.started)
	values, err := w.reader.Read(now, w.index, payload)
	stop := w.reader.StopHeld(now)
	if stop != "" {
		w.commands.disarm(stop)
	}
	if err != nil {
		return stop != "" // the daemon counts it, and says why it is bad
	}
	for _, e := range w.echoes {
		w.commands.setEcho(e.element, values[e.value])
	}
	for i, value := range w.buttons {
		if x := values[value]; x != w.down[i] && !math.IsNaN(x) {
			w.down[i] = x
			changed = true
		}
	}
	return changed
}
