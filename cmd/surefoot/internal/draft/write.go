package draft

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// switchTime is long enough to hide the step between two policies, and too short to fall in.
const switchTime = 200 * time.Millisecond

// sections is the order of a robot file. A preset's others follow.
var sections = []string{"name", "mqtt", "loop", "sensors", "belief", "policy", "action", "standing", "policies", "safety"}

// writer fits policies into a preset's file.
type writer struct {
	robot *Preset
	file  *node
	// motors name the command's values, and measured the joint channels'. Both may be nil.
	motors, measured []string
	// invented holds the channels that were added, by what they stand for.
	invented map[string]string
}

func write(policies []*description, robot *Preset) (*node, error) {
	first := policies[0]
	w := newWriter(first, robot)
	if err := w.writeLoop(policies); err != nil {
		return nil, err
	}
	namePolicies(policies)
	w.file.set("policy", w.policy(first, policies))
	action := w.file.section("action", mapShape)
	w.writeShaping(action, first, policies)
	for i, d := range policies[1:] {
		if foreign := without(d.joints, w.measured); len(foreign) > 0 {
			return nil, fmt.Errorf("%s is for another robot than %s, which lacks the joint %.60q", d.name, first.name, foreign[0])
		}
		other := w.file.section("policies", listShape).add(w.policy(d, policies))
		w.writeShaping(other.section("action", mapShape), d, policies)
		w.addSwitch(other, d.name, i)
	}
	if len(policies) > 1 {
		w.addSwitchBack(first.name)
	}
	if len(policies) > 1 && action.get("ramp") == nil {
		action.set("ramp", switchTime).beside = "the blend from one policy to another"
	}
	w.writeDeadband(first)
	w.finishAction(action, first)
	w.writeStanding(first)
	rank := func(n *node) uint { return uint(slices.Index(sections, n.key)) } // -1 comes last
	slices.SortStableFunc(w.file.items, func(a, b *node) int { return cmp.Compare(rank(a), rank(b)) })
	return w.file, nil
}

func newWriter(first *description, robot *Preset) *writer {
	w := &writer{robot: robot, file: robot.file, motors: robot.joints, measured: robot.joints, invented: map[string]string{}}
	if w.file == nil {
		w.file = newMap("name", stem(first.model))
		w.file.section("sensors", listShape).comment(
			"TODO: your robot's topics, and each channel's `path` within their JSON.",
			"Give `noise` (a standard deviation) and `rate_of` where you know them.")
	}
	w.file.above = fmt.Sprintf("A first robot file for %q.\nCheck it with: surefoot check --config THIS_FILE", first.model)
	if w.file.get("mqtt") == nil {
		w.file.set("mqtt", newMap("broker", &node{text: "tcp://127.0.0.1:1883", bare: true}))
	}
	if robot.joints != nil {
		return w
	}
	w.motors, w.measured = first.driven, first.joints
	if first.motors != nil {
		w.motors = intersection(first.motors, first.driven)
	}
	for _, name := range []string{"q", "dq"} {
		if channel := w.findChannel(name); channel != nil {
			w.sizeByJoints(channel, first.actions)
		}
	}
	return w
}

func (w *writer) writeLoop(policies []*description) error {
	var period time.Duration
	for _, d := range policies {
		period = cmp.Or(period, d.period)
		if d.period != 0 && d.period != period {
			return fmt.Errorf("%s runs every %v, but an earlier policy every %v: a robot has one period", d.model, d.period, period)
		}
	}
	written := w.file.section("loop", mapShape).set("period", cmp.Or(period, w.robot.period, 20*time.Millisecond))
	if slices.ContainsFunc(policies, func(d *description) bool { return d.period == 0 }) {
		written.beside = "TODO: the period that the policy was trained at"
	}
	return nil
}

func namePolicies(policies []*description) {
	taken := map[string]bool{string(control.Standing): true}
	for _, d := range policies {
		d.name = unique(d.name, func(name string) bool { return taken[name] })
		taken[d.name] = true
	}
}

func (w *writer) policy(d *description, all []*description) *node {
	n := newMap()
	if len(all) > 1 {
		n.set("name", d.name)
	}
	model := n.set("model", d.model)
	if d.export != nil {
		model.comment("The file names its own channels, belief and actions.")
		for _, c := range d.export.Channels {
			if w.findChannel(c.Name) == nil {
				w.sensor("state").add(newMap("name", c.Name, "size", c.Size))
			}
		}
		return n
	}
	if d.period != 0 {
		n.set("period", d.period)
	}
	w.writePorts(n, d)
	if d.hasMotion() {
		n.set("motion", motion(d, all))
	}
	w.writeFeeds(n, d)
	if d.source != "" {
		n.comment("From " + d.source + ".")
	}
	n.comment(d.notes...)
	return n
}

func (w *writer) writePorts(n *node, d *description) {
	if d.guessed {
		n.set("output", d.output).beside = fmt.Sprintf("TODO: a guess among %q", d.outputs)
	} else if w.robot.file == nil {
		n.set("output", d.output)
	}
	for _, ports := range d.state {
		state := n.section("state", listShape)
		state.beside = "each input takes that output of the tick before, and zeros at arming"
		state.add(newMap("input", ports[0], "output", ports[1]))
	}
}

func motion(d *description, all []*description) *node {
	m, o := d.motion, d.motion.Orientation
	n := newMap("file", m.File, "input", m.Input, "delay", unlessZero(m.Delay))
	n.set("orientation", newMap("array", o.Array, "order", o.Order, "body", unlessZero(o.Body), "joints", o.Joints, "index", o.Index))
	// With nothing to hand over to, a tracker keeps its balance on the last frame.
	if at := slices.IndexFunc(all, func(other *description) bool { return !other.hasMotion() }); at >= 0 {
		n.set("then", all[at].name)
	}
	return n
}

func unlessZero(n int) any {
	if n == 0 {
		return ""
	}
	return n
}

// addSwitch gives a policy the preset's ith chord of buttons.
func (w *writer) addSwitch(policy *node, name string, i int) {
	orders := w.findChannel("buttons").get("orders")
	if orders == nil || i >= len(w.robot.switchButtons) {
		policy.comment("No button is free for this policy: an order to switch starts it.")
		return
	}
	orders.add(newMap("press", w.robot.switchButtons[i], "order", []string{string(control.Switch)}, "policy", name))
}

// addSwitchBack lets the buttons that arm the robot also return it to the first policy.
func (w *writer) addSwitchBack(name string) {
	for _, chord := range w.findChannel("buttons").get("orders").children() {
		ops := chord.get("order")
		if ops != nil && len(ops.items) == 1 && ops.items[0].text == string(control.Arm) {
			chord.set("order", []string{string(control.Switch), string(control.Arm)})
			chord.set("policy", name)
		}
	}
}
