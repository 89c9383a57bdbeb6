package draft

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/policy"
)

// readUnitree reads the deploy.yaml of unitree_rl_lab and unitree_rl_mjlab, as their controllers do.
func (d *description) readUnitree(doc *document, robot *Preset) error {
	d.source = "params/deploy.yaml"
	d.period = doc.seconds(doc.need(doc.node, "step_dt"), 1)
	d.readUnitreeJoints(doc, robot)
	if doc.err != nil {
		return doc.err
	}
	d.readUnitreeActions(doc)
	observations := doc.need(doc.node, "observations")
	groups := []*node{observations}
	isTerm := func(n *node) bool { return slices.ContainsFunc(n.items, isTermKey) }
	if !slices.ContainsFunc(observations.children(), isTerm) {
		groups = observations.children()
	}
	byFrame := slices.ContainsFunc(groups, func(group *node) bool { return doc.flag(group.get("use_gym_history")) })
	for _, group := range groups {
		f := &feed{terms: d.readUnitreeTerms(doc, group, robot), byFrame: byFrame}
		if len(groups) > 1 {
			f.input = group.key
		}
		d.feeds = append(d.feeds, f)
	}
	return doc.err
}

func isTermKey(n *node) bool {
	return n.key == "params" || n.key == "scale" || n.key == "history_length"
}

func (d *description) readUnitreeJoints(doc *document, robot *Preset) {
	ids := doc.need(doc.node, "joint_ids_map")
	highest := 0
	for _, id := range ids.children() {
		highest = max(highest, doc.count(id, maxJoints-1))
	}
	motors := robot.joints
	if motors == nil {
		for i := range highest + 1 {
			motors = append(motors, fmt.Sprint("motor_", i))
		}
		d.ask("deploy.yaml only numbers its joints: replace motor_0 and the rest with their names, throughout.")
	}
	d.joints = doc.pick(ids, motors)
	d.motors = intersection(motors, d.joints)
	if len(d.joints) == 0 {
		doc.fail(ids, "must list the motor of each joint")
	}
	d.pose = pair(d.joints, doc.spread(doc.need(doc.node, "default_joint_pos"), len(d.joints), 0))
	gains := func(key string) byJoint {
		n := doc.need(doc.node, key)
		values := doc.numbers(n)
		if len(values) > len(motors) && robot.joints != nil {
			doc.fail(n, "is for %d motors, but the robot has %d", len(values), len(motors))
		}
		if len(values) > highest {
			count := min(len(values), len(motors))
			return pair(motors[:count], values[:count])
		}
		// A list too short to reach every motor leaves out those that are not there.
		return pair(d.motors, doc.spread(n, len(d.motors), 0))
	}
	d.kp = gains("stiffness")
	d.kd = gains("damping")
}

func (d *description) readUnitreeActions(doc *document) {
	for _, action := range doc.need(doc.node, "actions").children() {
		joints := d.chosenJoints(doc, action.get("joint_ids"))
		d.addAction(action.key, joints, doc.spread(action.get("scale"), len(joints), 1),
			doc.spread(action.get("offset"), len(joints), 0))
		d.readLimits(doc, action.get("clip"), joints)
	}
}

// addAction adds a run of the model's outputs, which a class of Isaac Lab's turns into commands.
func (d *description) addAction(class string, joints []string, scale, offset []float64) {
	d.driven = append(d.driven, joints...)
	d.scale = append(d.scale, scale...)
	d.offset = append(d.offset, offset...)
	switch {
	case class == "JointPositionAction" && !d.relative:
	case class == "RelativeJointPositionAction" && (d.relative || len(d.driven) == len(joints)):
		d.relative = true
	default:
		d.askOfAction("%q are driven by %q, but a command is of positions: the driver must tell them apart.", joints, class)
	}
}

// readLimits takes a [least, greatest] for each joint's command.
func (d *description) readLimits(doc *document, clip *node, joints []string) {
	if clip == nil {
		return
	}
	if len(clip.items) != len(joints) {
		doc.fail(clip, "must have [least, greatest] for each of %d joints", len(joints))
		return
	}
	for i, item := range clip.items {
		d.limit(joints[i], doc.interval(item))
	}
}

func (d *description) limit(joint string, interval []float64) {
	if d.low == nil {
		d.low, d.high = byJoint{}, byJoint{}
	}
	if interval != nil {
		d.low[joint], d.high[joint] = interval[0], interval[1]
	}
}

// chosenJoints reads joint_ids. Python's slice(None), like null, is every joint.
func (d *description) chosenJoints(doc *document, ids *node) []string {
	isSet := func(n *node) bool { return !n.null }
	if ids != nil && ids.tagged && (len(ids.items) == 0 || slices.ContainsFunc(ids.items, isSet)) {
		doc.fail(ids, "is a Python object, which is never evaluated: list the joints' numbers")
	}
	if len(ids.children()) == 0 || ids.tagged {
		return d.joints
	}
	return doc.pick(ids, d.joints)
}

func (d *description) readUnitreeTerms(doc *document, group *node, robot *Preset) []term {
	var terms []term
	scaleFirst := false // it holds for the terms after it
	for _, n := range group.children() {
		if n.key == "scale_first" {
			scaleFirst = doc.flag(n)
		}
		if n.key == "scale_first" || n.key == "use_gym_history" {
			continue
		}
		if n.shape != mapShape {
			doc.fail(n, "is not a term, with params, scale and history_length")
		}
		t := d.readUnitreeTerm(doc, n, robot)
		t.scale = doc.numbers(n.get("scale"))
		t.clip = doc.interval(n.get("clip"))
		t.scaleFirst = scaleFirst
		t.history = max(doc.count(n.get("history_length"), maxHistory), 1)
		if t.size == 0 && len(n.get("scale").children()) > 0 {
			t.size = len(t.scale)
		}
		terms = append(terms, t)
	}
	return terms
}

func (d *description) readUnitreeTerm(doc *document, n *node, robot *Preset) term {
	if strings.HasPrefix(n.key, "motion_") && !d.hasMotion() {
		d.findUnitreeMotion(doc, n, robot)
	}
	t := d.newTerm(n.key, d.chosenJoints(doc, n.get("params", "asset_cfg", "joint_ids")))
	switch {
	case n.key == "gait_phase" || n.key == "gait_phase_my":
		t.kind, t.size = clock, 2
		t.clock = d.readUnitreeClock(doc, n)
	case n.key == "joint_pos_rel":
		t.offset = d.pose.of(t.joints)
	case t.kind == twist:
		t.readRanges(doc, doc.get("commands", "base_velocity", "ranges"))
	}
	return t
}

func (d *description) readUnitreeClock(doc *document, n *node) policy.Term {
	period := doc.seconds(doc.need(n, "params", "period"), 1)
	// Their clock steps whenever it is read: once on reset, and again for the first action.
	c := policy.Term{Period: period, Phase: []float64{2 * d.period.Seconds() / period.Seconds()}}
	if n.key == "gait_phase" {
		return c
	}
	c.Park.Below = 0.1
	var command term
	command.readRanges(doc, doc.get("commands", "base_velocity", "ranges"))
	if slices.ContainsFunc(slices.Concat(command.low, command.high), func(x float64) bool { return math.Abs(x) < c.Park.Below }) {
		d.ask("the clock parks by the sticks, and not by the command within its ranges: a stick pushed past a range of zero starts it.")
	}
	return c
}

// findUnitreeMotion takes the .npz in params, whose first body is the one with the IMU.
func (d *description) findUnitreeMotion(doc *document, n *node, robot *Preset) {
	params := filepath.Dir(doc.path)
	files := filesIn(params, ".npz")
	if len(files) == 0 {
		doc.fail(n, "needs the motion that the policy tracks: put its .npz file in %s", params)
		return
	}
	if len(files) > 1 {
		d.ask("motion.file is the first of %d .npz files.", len(files))
	}
	d.motion.File = files[0]
	d.motion.Orientation = policy.MotionOrientation{Array: "body_quat_w", Order: "wxyz"}
	d.anchor = robot.torso.body
	if len(robot.torso.joints) == 0 || len(without(robot.torso.joints, d.joints)) > 0 {
		d.anchor = ""
		return
	}
	d.motion.Orientation.Joints = "joint_pos"
	for _, joint := range robot.torso.joints {
		d.motion.Orientation.Index = append(d.motion.Orientation.Index, slices.Index(d.joints, joint))
	}
}
