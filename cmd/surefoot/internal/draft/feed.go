package draft

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

// sensor and input hold their lists' entries as lines of YAML.
type sensor struct {
	Topic    string
	Channels []string
	names    []string
}

type input struct {
	Name    string
	Terms   []string
	History int
}

// meaning is what a well-known name stands for.
type meaning int

const (
	unknown meaning = iota
	vector
	twist
	jointPosition
	jointVelocity
	lastAction
	mask
)

var meanings = map[meaning]*regexp.Regexp{
	vector:        regexp.MustCompile(`^(base_lin_vel|base_ang_vel|projected_gravity|gyro)$`),
	twist:         regexp.MustCompile(`^(velocity_)?commands?$`),
	jointPosition: regexp.MustCompile(`^(joint|dof)_pos(_rel)?$`),
	jointVelocity: regexp.MustCompile(`^(joint|dof)_vel(_rel)?$`),
	lastAction:    regexp.MustCompile(`^(last_|prev_)?actions?$`),
	mask:          regexp.MustCompile(`^action_masks?$`),
}

func meaningOf(name string) meaning {
	for m, pattern := range meanings {
		if pattern.MatchString(name) {
			return m
		}
	}
	return unknown
}

func (p *plan) sizeOf(m meaning) int {
	return map[meaning]int{vector: 3, twist: 3, jointPosition: p.Actions, jointVelocity: p.Actions, lastAction: p.Actions}[m]
}

func (p *plan) feed(fed []onnx.Port, h hints) {
	if h.export != nil {
		for _, c := range h.export.Channels {
			p.channel("state", c.Name, fmt.Sprint("size: ", c.Size))
		}
		return
	}
	for _, port := range fed {
		in, size := input{Name: port.Name}, policyfile.PortSize(port)
		if sizes, history := p.split(h.observations, size); sizes != nil && len(fed) == 1 || sizes != nil && port.Name == "obs" {
			for i, name := range h.observations {
				in.Terms = append(in.Terms, p.term(name, sizes[i], true))
			}
			in.History = history
		} else {
			in.Terms = []string{p.term(strings.TrimSuffix(port.Name, ".1"), size, false)}
		}
		p.Inputs = append(p.Inputs, in)
	}
}

// split shares an input among named terms, or returns nil if they cannot make it up.
func (p *plan) split(names []string, size int) (sizes []int, history int) {
	frame := 0
	for _, name := range names {
		sizes = append(sizes, p.sizeOf(meaningOf(name)))
		frame += sizes[len(sizes)-1]
	}
	switch first := slices.Index(sizes, 0); {
	case len(names) == 0:
	case first < 0 && size%frame == 0:
		return sizes, size / frame
	case first >= 0 && !slices.Contains(sizes[first+1:], 0) && size > frame:
		sizes[first] = size - frame
		return sizes, 1
	}
	return nil, 0
}

// term returns a line of the observation, and adds the channel that it reads.
// relative says that joint positions count from the default pose.
func (p *plan) term(name string, size int, relative bool) string {
	m, elements := meaningOf(name), fmt.Sprint("size: ", size)
	if m != mask && p.sizeOf(m) != size {
		m = unknown
	}
	if p.Joints != nil && (m == jointPosition || m == jointVelocity) {
		elements = "names: *joints"
	}
	switch m {
	case lastAction:
		return "{term: last_action}"
	case mask:
		return fmt.Sprintf("{term: constant, value: %s} # every action is allowed", inline(slices.Repeat([]int{1}, size)))
	case twist:
		return fmt.Sprintf("{channel: %s}", p.channel("target", plain(name), elements+", setpoint: true"))
	case jointPosition:
		name = p.channel("joints", name, "path: position, "+elements)
		if relative && p.Pose != nil {
			return fmt.Sprintf("{channel: %s, offset: %s}", name, inline(p.Pose))
		}
		return fmt.Sprintf("{channel: %s}", name)
	case jointVelocity:
		if joints := p.sensor("joints"); len(joints.names) == 1 && meaningOf(joints.names[0]) == jointPosition {
			elements += ", rate_of: " + joints.names[0]
		}
		return fmt.Sprintf("{channel: %s}", p.channel("joints", name, "path: velocity, "+elements))
	}
	return fmt.Sprintf("{channel: %s}", p.channel("state", plain(name), elements))
}

// channel adds a channel under a name of its own, and returns that as YAML.
func (p *plan) channel(topic, name, keys string) string {
	for slices.ContainsFunc(p.Sensors, func(s *sensor) bool { return slices.Contains(s.names, name) }) {
		name += "_"
	}
	s, quoted := p.sensor(topic), name
	if name != plain(name) || name[0] == '-' || strings.EqualFold(name, "null") {
		quoted = inline(name)
	}
	if strings.Contains(keys, "*joints") && !strings.Contains(strings.Join(s.Channels, ""), "&joints") {
		keys = strings.Replace(keys, "*joints", "&joints "+inline(p.Joints), 1)
	}
	s.names, s.Channels = append(s.names, name), append(s.Channels, fmt.Sprintf("{name: %s, %s}", quoted, keys))
	return quoted
}

func (p *plan) sensor(topic string) *sensor {
	topic = p.Name + "/" + topic
	at := slices.IndexFunc(p.Sensors, func(s *sensor) bool { return s.Topic == topic })
	if at < 0 {
		at, p.Sensors = len(p.Sensors), append(p.Sensors, &sensor{Topic: topic})
	}
	return p.Sensors[at]
}
