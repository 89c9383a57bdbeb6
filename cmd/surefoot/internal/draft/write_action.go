package draft

import (
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// writeShaping adds what turns a model's output into a command.
func (w *writer) writeShaping(action *node, d *description, all []*description) {
	if d.export != nil {
		return
	}
	action.set("clip", scalarOrList(d.clip, noDefault))
	if d.scale == nil {
		action.set("scale", 1).beside = "TODO"
		action.comment(fmt.Sprintf("The model gives %d values. The command is offset + scale × output.", d.actions))
	} else {
		action.set("scale", scalarOrList(d.scale, noDefault))
	}
	if d.offset == nil {
		action.set("offset", 0).beside = "TODO: the default pose"
	} else {
		action.set("offset", scalarOrList(d.offset, noDefault)).anchor = "pose"
	}
	if d.numbered {
		d.askOfAction("what each of the model's choices commands, as in `values: [-1, 0, 1]`.")
	}
	action.set("names", d.driven).anchor = "joints"
	if d.driven == nil && w.motors != nil {
		action.set("names", w.motors).beside = "TODO: the model does not name its joints: put these in its order"
	}
	if d == all[0] {
		action.set("order", w.order(d)).anchor = "motors"
	}
	if d.relative {
		action.set("relative_to", w.channel(term{name: "joint_pos", kind: jointPosition, size: d.actions}))
	}
	if idle := w.undriven(d); len(idle) > 0 {
		action.set("undriven", scalarOrList(w.pose(d), noDefault))
		d.askOfAction("the policy does not drive %q. They are held at `undriven`: is this the robot that it is for?", idle)
	}
	w.writeLimits(action, d)
	w.writeGains(action, d, all)
	action.comment(d.actionNotes...)
}

func (w *writer) undriven(d *description) []string {
	if d.driven == nil {
		return nil
	}
	return without(w.motors, d.driven)
}

// order returns the command's joints, if they are not the model's own.
func (w *writer) order(d *description) []string {
	if slices.Equal(d.driven, w.motors) {
		return nil
	}
	return w.motors
}

// pose returns the policy's default pose in the command's order, within the joints' stops where it has none.
func (w *writer) pose(d *description) []float64 {
	nearZero := make([]float64, len(w.motors))
	for i, joint := range w.motors {
		nearZero[i] = max(w.robot.low[joint], min(w.robot.high[joint], 0))
	}
	return d.pose.over(w.motors, nearZero)
}

func (w *writer) writeLimits(action *node, d *description) {
	if d.low == nil {
		return
	}
	action.set("min", scalarOrList(d.low.over(w.motors, slices.Repeat([]float64{-unlimited}, len(w.motors))), -unlimited))
	action.set("max", scalarOrList(d.high.over(w.motors, slices.Repeat([]float64{unlimited}, len(w.motors))), unlimited))
	const slack = 0.05 // radians: a smaller step is no jolt
	for _, joint := range w.motors {
		low, limited := d.low[joint]
		if limited && w.robot.low != nil && (low > w.robot.low[joint]+slack || d.high[joint] < w.robot.high[joint]-slack) {
			d.askOfAction("min and max are training's clip, which is inside the stops of %s. "+
				"A joint that lies beyond them is pulled there at once on standing up.", joint)
			return
		}
	}
}

func (w *writer) writeGains(action *node, d *description, all []*description) {
	needed := w.file.get("action", "damping") != nil || w.robot.standingKp != nil ||
		slices.ContainsFunc(all, func(other *description) bool { return len(other.kp) > 0 })
	switch {
	case len(w.undriven(d)) == 0 && d.gainsAreInModel():
		action.set("kp", "model")
		action.set("kd", "model")
	case len(d.kp) > 0:
		action.set("kp", scalarOrList(w.gains(d.kp, w.robot.standingKp), noDefault)).anchor = "kp"
		action.set("kd", scalarOrList(w.gains(d.kd, w.robot.standingKd), noDefault)).anchor = "kd"
	case needed:
		action.set("kp", 0).beside = "TODO: the gains of training"
		action.set("kd", 0)
	}
}

// gains are in the command's order. A motor that has none from training keeps those of standing.
func (w *writer) gains(trained byJoint, standing []float64) []float64 {
	fallback, err := config.Spread("", standing, len(w.motors), 0)
	if err != nil {
		fallback = make([]float64, len(w.motors)) // the check of the whole file names the mistake
	}
	return trained.over(w.motors, fallback)
}

// gainsAreInModel reports whether the metadata has the policy's gains, which a file may have rounded.
func (d *description) gainsAreInModel() bool {
	agree := func(a, b float64) bool { return math.Abs(a-b) <= 0.02*math.Abs(a) }
	named := d.metadata.Joints()
	return len(d.kp) > 0 && (len(named) != len(d.driven) || slices.Equal(named, d.driven)) &&
		slices.EqualFunc(d.metadata.Kp(), d.kp.of(d.driven), agree) &&
		slices.EqualFunc(d.metadata.Kd(), d.kd.of(d.driven), agree)
}

// finishAction adds what a preset would have said.
func (w *writer) finishAction(action *node, first *description) {
	if action.get("topic") == nil {
		action.remove("topic")
		topic := newMap("topic", w.file.get("name").word()+"/command")
		action.items = append(topic.items, action.items...)
	}
	if w.robot.joints == nil && first.driven != nil && action.get("order") == nil {
		action.get("names").comment("TODO: add `order`, the same names in the order that your driver wants, if that differs.")
	}
	if action.get("safe") != nil {
		return
	}
	safe := action.set("safe", "release")
	safe.beside = "TODO: or hold, or values; commanded whenever the policy is not driving"
	if action.get("min") == nil {
		safe.comment("TODO: add `min` and `max`, the actuators' limits.")
	}
}

func (w *writer) writeStanding(first *description) {
	standing := w.file.get("standing")
	if standing == nil || standing.get("pose") != nil {
		return
	}
	values := w.pose(first)
	if len(values) == 0 {
		values = []float64{0}
	}
	pose := standing.set("pose", scalarOrList(values, noDefault))
	pose.beside = "the policy's default pose"
	if first.pose == nil {
		pose.beside = "TODO: " + pose.beside
	}
}
