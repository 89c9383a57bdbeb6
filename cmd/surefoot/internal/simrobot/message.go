package simrobot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/sensors"
	"github.com/surefoot-robotics/surefoot/sim"
)

// message writes a task's readings where the sensors on one topic expect them.
type message struct {
	topic string
	parts []part
	row   func([]float64) []byte // nil for JSON
}

// part is a channel, or a stamp.
type part struct {
	field           sensors.Field
	start, size     int       // in the task's readings
	fixed           []float64 // a setpoint's default, in their place
	scale, offset   []float64 // a stamp's scale is its unit in seconds
	wrap            []float64 // nil, or zero for a value that is no counter
	path, namesPath []text.PathStep
}

// newMessages plays every sensor that has more than setpoints, and optional channels that the task lacks.
func newMessages(all []control.Sensor, task sim.Spec) ([]message, error) {
	isPlayed := func(c control.Channel) bool {
		inTask := slices.ContainsFunc(task.Channels, func(source sim.Channel) bool { return source.Name == c.Name })
		return !c.Setpoint && (inTask || !c.Optional)
	}
	var messages []message
	for _, sensor := range all {
		if !slices.ContainsFunc(sensor.Channels, isPlayed) {
			continue
		}
		m, err := newMessage(sensor, task)
		if err != nil {
			return nil, fmt.Errorf("sensor %s: %w", sensor.Topic, err)
		}
		i := slices.IndexFunc(messages, func(other message) bool { return other.topic == m.topic })
		switch {
		case i < 0:
			messages = append(messages, m)
		case m.row == nil && messages[i].row == nil:
			messages[i].parts = append(messages[i].parts, m.parts...)
		default:
			return nil, fmt.Errorf("sensor %s: the simulator plays several sensors on a topic only in json; "+
				"make them one", m.topic)
		}
	}
	return messages, nil
}

func newMessage(sensor control.Sensor, task sim.Spec) (m message, err error) {
	m.topic = sensor.Topic
	if err := mqtt.CheckTopic(sensor.Topic); err != nil {
		return m, fmt.Errorf("the simulator cannot publish there: %w", err)
	}
	format := cmp.Or(sensor.Format, "json")
	if !slices.Contains([]string{"json", "number", "csv", "binary"}, format) {
		return m, fmt.Errorf("the simulator sends json, number, csv or binary, not %s", format)
	}
	for _, c := range sensor.Channels {
		if c.Setpoint && format == "json" { // a row cannot leave one out
			continue
		}
		p, err := channelPart(c, task)
		if err != nil {
			return m, fmt.Errorf("channel %q: %w", c.Name, err)
		}
		m.parts = append(m.parts, p)
	}
	if stamp := sensor.Timestamp; stamp.Path != "" {
		unit, err := time.ParseDuration("1" + cmp.Or(stamp.Unit, "s"))
		if err != nil {
			return m, fmt.Errorf("timestamp.unit: %w", err)
		}
		p, err := newPart(sensors.Field{Path: stamp.Path, Stamp: true, Scale: []float64{unit.Seconds()}}, 1)
		if err != nil {
			return m, config.Under("timestamp", err)
		}
		m.parts = append(m.parts, p)
	}
	if format != "json" {
		var fields []sensors.Field
		for _, p := range m.parts {
			fields = append(fields, p.field)
		}
		m.row, err = sensors.NewRowEncoder(sensor.Encoding, fields)
	}
	return m, err
}

func newPart(f sensors.Field, size int) (p part, err error) {
	p = part{field: f, size: size, path: []text.PathStep{{Key: f.Name, Index: -1}}}
	if f.Path != "" {
		p.path, err = text.ParsePath(f.Path)
		if err != nil {
			return p, err
		}
	}
	p.namesPath, err = text.ParsePath(cmp.Or(f.NamesPath, "name"))
	if err != nil {
		return p, err
	}
	p.scale, err = config.Spread("scale", f.Scale, size, 1)
	if err != nil {
		return p, err
	}
	p.offset, err = config.Spread("offset", f.Offset, size, 0)
	return p, err
}

// channelPart finds a channel's values among the task's readings, by its name.
func channelPart(c control.Channel, task sim.Spec) (part, error) {
	if len(c.Index) > 0 || len(c.Mount) > 0 {
		return part{}, errors.New("the simulator cannot play a channel with index or mount")
	}
	p, err := newPart(c.Field(), c.Len())
	if err != nil {
		return p, err
	}
	p.wrap, err = config.Spread("wrap", c.Wrap, p.size, 0)
	if err != nil {
		return p, err
	}
	if c.Setpoint {
		p.fixed, err = config.Spread("default", c.Default, p.size, 0)
		return p, err
	}
	var known []string
	for _, source := range task.Channels {
		switch {
		case source.Name == c.Name && source.Size == p.size:
			return p, nil
		case source.Name == c.Name:
			return p, fmt.Errorf("has %d values, but the task gives %d", p.size, source.Size)
		}
		p.start += source.Size
		known = append(known, source.Name)
	}
	return p, fmt.Errorf("the task has no such channel; %s", text.Suggest(c.Name, known))
}

// values returns what the part carries, in the robot file's units.
func (p part) values(readings []float64, now time.Duration) []float64 {
	switch {
	case p.field.Stamp:
		return []float64{now.Seconds()}
	case p.fixed != nil:
		return p.fixed
	}
	return readings[p.start : p.start+p.size]
}

// encode converts the readings to the sensor's own units, and stamps them with now.
func (m message) encode(readings []float64, now time.Duration) ([]byte, error) {
	var sent []float64
	for _, p := range m.parts {
		for k, x := range p.values(readings, now) {
			x = (x - p.offset[k]) / p.scale[k]
			if p.wrap != nil && p.wrap[k] > 0 {
				x = math.Remainder(x, p.wrap[k])
			}
			sent = append(sent, x)
		}
	}
	if m.row != nil {
		return m.row(sent), nil
	}
	return encodeJSON(m.parts, sent)
}
