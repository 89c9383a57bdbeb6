package draft

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// isIsaacEnv tells Isaac Lab's params/env.yaml from other tools' files of that name.
func isIsaacEnv(doc *document) bool {
	return doc != nil && doc.get("sim", "dt") != nil && doc.get("observations", "policy") != nil
}

// readIsaacEnv reads params/env.yaml, which chooses joints by patterns and never lists them.
func (d *description) readIsaacEnv(doc *document, robot *Preset) error {
	d.source = "params/env.yaml"
	d.period = doc.seconds(doc.get("sim", "dt"), doc.number(doc.need(doc.node, "decimation")))
	d.joints = robot.isaacOrder
	if d.joints == nil {
		d.ask("env.yaml does not list the joints, so the pose, the gains and the joints' order are left out. " +
			"Export IO_descriptors.yaml, or use a preset that has isaac_order.")
	} else {
		d.pose = matchValues(doc, doc.need(doc.node, "scene", "robot", "init_state", "joint_pos"), d.joints, 0)
		d.readIsaacGains(doc)
		d.note("The joints are in the breadth-first order of PhysX, from the preset.")
	}
	if d.joints != nil && doc.get("sim", "newton_cfg") != nil {
		d.ask("this was trained with Newton, which may order the joints otherwise.")
	}
	for _, action := range doc.need(doc.node, "actions").children() {
		d.readIsaacAction(doc, action)
	}
	group := doc.get("observations", "policy")
	f := &feed{}
	for _, n := range group.children() {
		if n.get("func") == nil {
			continue
		}
		t := d.readIsaacTerm(doc, n)
		stacking := n
		if group.get("history_length") != nil {
			stacking = group
		}
		f.addIsaacTerm(doc, t, n, stacking)
	}
	d.feeds = []*feed{f}
	return doc.err
}

// addIsaacTerm takes the term's scale and clip from one node, and its history from another.
func (f *feed) addIsaacTerm(doc *document, t term, shaping, stacking *node) {
	t.scale = doc.numbers(shaping.get("scale"))
	t.clip = doc.interval(shaping.get("clip"))
	t.history = max(doc.count(stacking.get("history_length"), maxHistory), 1)
	flatten := stacking.get("flatten_history_dim")
	f.byFrame = f.byFrame || (t.history > 1 && flatten != nil && !doc.flag(flatten))
	f.terms = append(f.terms, t)
}

func (d *description) readIsaacAction(doc *document, action *node) {
	switch {
	case action.null:
		return
	case d.joints == nil:
		scale := action.get("scale")
		if scale.word() != "" && len(doc.get("actions").items) == 1 {
			d.scale = doc.numbers(scale)
		}
		return
	}
	joints := matchJoints(doc, doc.need(action, "joint_names"), d.joints, doc.flag(action.get("preserve_order")))
	offset := matchValues(doc, action.get("offset"), joints, 0)
	if doc.flag(action.get("use_default_offset")) {
		offset = d.pose
	}
	if doc.flag(action.get("use_zero_offset")) {
		offset = matchValues(doc, nil, joints, 0)
	}
	scale := matchValues(doc, action.get("scale"), joints, 1)
	d.addAction(lastName(action.get("class_type")), joints, scale.of(joints), offset.of(joints))
	for _, clip := range action.get("clip").children() {
		for _, joint := range matchPattern(doc, clip, clip.key, joints) {
			d.limit(joint, doc.interval(clip))
		}
	}
}

func (d *description) readIsaacTerm(doc *document, n *node) term {
	joints := d.joints
	asset := n.get("params", "asset_cfg")
	if asset.get("joint_names") != nil && joints != nil {
		joints = matchJoints(doc, asset.get("joint_names"), joints, doc.flag(asset.get("preserve_order")))
	}
	function := lastName(n.get("func"))
	t := d.newTerm(function, joints)
	command := doc.get("commands", n.get("params", "command_name").word())
	ranges := cmp.Or(command.get("limit_ranges"), command.get("ranges"))
	switch {
	case function == "generated_commands" && ranges.get("lin_vel_x") != nil:
		t = d.newTerm("command", nil)
		t.readRanges(doc, ranges)
	case function == "joint_pos_rel":
		t.offset = d.pose.of(joints)
	case t.kind == unknown:
		t.name = n.key
	}
	d.askOfModifiers(t, n.get("modifiers"))
	return t
}

func (d *description) askOfModifiers(t term, modifiers *node) {
	if len(modifiers.children()) > 0 {
		d.ask("training passed %q through modifiers, which are left out.", t.name)
	}
}

// readIsaacGains takes the actuators' gains, if every one has some.
func (d *description) readIsaacGains(doc *document) {
	kp, kd := byJoint{}, byJoint{}
	for _, actuator := range doc.get("scene", "robot", "actuators").children() {
		if actuator.get("stiffness") == nil || actuator.get("damping") == nil {
			return
		}
		joints := matchJoints(doc, doc.need(actuator, "joint_names_expr"), d.joints, false)
		stiffness := matchValues(doc, actuator.get("stiffness"), joints, 0)
		damping := matchValues(doc, actuator.get("damping"), joints, 0)
		for _, joint := range joints {
			kp[joint], kd[joint] = stiffness[joint], damping[joint]
		}
	}
	d.kp, d.kd = kp, kd
}

// readIsaacAgent reads the clip that RSL-RL puts on an action before Isaac Lab sees it.
func (d *description) readIsaacAgent() error {
	doc, err := d.open("params/agent.yaml")
	if err != nil || doc == nil || doc.get("clip_actions") == nil {
		return err
	}
	limit := doc.number(doc.get("clip_actions"))
	d.clip = []float64{limit}
	for i := range d.feeds[0].terms {
		t := &d.feeds[0].terms[i]
		if t.kind == lastAction {
			t.low, t.high = []float64{-limit}, []float64{limit}
		}
	}
	return doc.err
}

// lastName returns a Python name without its module.
func lastName(n *node) string {
	return n.word()[strings.LastIndexAny(n.word(), ".:")+1:]
}

// matchJoints returns the joints that some patterns match, in their own order or else in the patterns'.
func matchJoints(doc *document, patterns *node, joints []string, inPatternOrder bool) []string {
	var matched []string
	for _, pattern := range doc.words(patterns) {
		matched = append(matched, without(matchPattern(doc, patterns, pattern, joints), matched)...)
	}
	if inPatternOrder {
		return matched
	}
	return intersection(joints, matched)
}

// matchValues reads one number for all joints, or a map from patterns to numbers.
func matchValues(doc *document, n *node, joints []string, fallback float64) byJoint {
	if n == nil || n.shape != mapShape {
		return pair(joints, doc.spread(n, len(joints), fallback))
	}
	values := pair(joints, slices.Repeat([]float64{fallback}, len(joints)))
	for _, item := range n.items {
		for _, joint := range matchPattern(doc, item, item.key, joints) {
			values[joint] = doc.number(item)
		}
	}
	return values
}

func matchPattern(doc *document, n *node, pattern string, joints []string) []string {
	whole, err := regexp.Compile("^(?:" + pattern + ")$")
	if err != nil {
		doc.fail(n, "the pattern %.60q cannot be read: write out the joints that it means", pattern)
		return nil
	}
	matched := slices.DeleteFunc(slices.Clone(joints), func(joint string) bool { return !whole.MatchString(joint) })
	if len(matched) == 0 {
		doc.fail(n, "%.60q matches none of the robot's joints: the policy is for another robot", pattern)
	}
	return matched
}
