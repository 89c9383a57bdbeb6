package standin

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/dotted"
	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/sim"
)

// message writes a task's readings where one sensor of a robot file expects them.
type message struct {
	topic string
	parts []part
}

type part struct {
	start, size     int // in the task's readings
	path, namesPath []dotted.Step
	names           []string
}

// newMessages plays every sensor that has more than setpoints.
func newMessages(sensors []control.Sensor, task sim.Spec) ([]message, error) {
	var messages []message
	for _, sensor := range sensors {
		m := message{topic: sensor.Topic}
		for _, c := range sensor.Channels {
			if c.Setpoint {
				continue
			}
			p, err := newPart(c, task)
			if err != nil {
				return nil, fmt.Errorf("channel %q: %w", c.Name, err)
			}
			m.parts = append(m.parts, p)
		}
		if len(m.parts) == 0 {
			continue
		}
		if err := link.CheckTopic(sensor.Topic); err != nil {
			return nil, fmt.Errorf("the simulator cannot publish there: %w", err)
		}
		if cmp.Or(sensor.Format, "json") != "json" {
			return nil, fmt.Errorf("sensor %s: the simulator sends json, not %s", sensor.Topic, sensor.Format)
		}
		messages = append(messages, m)
	}
	return messages, nil
}

func newPart(c control.Channel, task sim.Spec) (p part, err error) {
	p = part{size: c.Len(), names: c.Names, path: []dotted.Step{{Key: c.Name, Index: -1}}}
	if c.Path != "" {
		if p.path, err = dotted.Parse(c.Path); err != nil {
			return p, err
		}
	}
	if p.namesPath, err = dotted.Parse(cmp.Or(c.NamesPath, "name")); err != nil {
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
		p.start, known = p.start+source.Size, append(known, source.Name)
	}
	return p, fmt.Errorf("the task has no such channel; %s", text.Suggest(c.Name, known))
}

func (m message) encode(readings []float64) ([]byte, error) {
	var root any
	for _, p := range m.parts {
		values := make([]any, p.size) // nil is a lost value
		for k, x := range readings[p.start : p.start+p.size] {
			if !math.IsNaN(x) {
				values[k] = x
			}
		}
		switch {
		case len(p.names) > 0:
			root = put(put(root, p.namesPath, p.names), p.path, values)
		case p.size == 1:
			root = put(root, p.path, values[0])
		default:
			root = put(root, p.path, values)
		}
	}
	return json.Marshal(root)
}

// put returns tree with value at path.
func put(tree any, path []dotted.Step, value any) any {
	const longestList = 4096 // a larger index is written as a key
	if len(path) == 0 {
		return value
	}
	object, isObject := tree.(map[string]any)
	if i := path[0].Index; !isObject && i >= 0 && i < longestList {
		list, _ := tree.([]any)
		list = append(list, make([]any, max(0, i+1-len(list)))...)
		list[i] = put(list[i], path[1:], value)
		return list
	}
	if !isObject {
		object = map[string]any{}
	}
	object[path[0].Key] = put(object[path[0].Key], path[1:], value)
	return object
}
