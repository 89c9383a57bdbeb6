package draft

import "slices"

// readIsaacIO reads Isaac Lab's IO_descriptors.yaml. env is params/env.yaml or nil: only that
// has a command's ranges, and the gains of actuators that the simulator does not run itself.
func (d *description) readIsaacIO(doc, env *document) error {
	d.source = "IO_descriptors.yaml"
	d.period = doc.seconds(doc.need(doc.node, "scene", "dt"), 1)
	robot := doc.need(doc.node, "articulations", "robot")
	d.joints = doc.words(doc.need(robot, "joint_names"))
	perJoint := func(key string) []float64 { return doc.spread(robot.get(key), len(d.joints), 0) }
	d.pose = pair(d.joints, perJoint("default_joint_pos"))
	if kp := perJoint("default_joint_stiffness"); slices.ContainsFunc(kp, isPositive) {
		d.kp, d.kd = pair(d.joints, kp), pair(d.joints, perJoint("default_joint_damping"))
	}
	for _, action := range doc.need(doc.node, "actions").children() {
		joints := doc.words(doc.need(action, "joint_names"))
		d.addAction(lastName(action.get("full_path")), joints, doc.spread(action.get("scale"), len(joints), 1),
			doc.spread(action.get("offset"), len(joints), 0))
		d.readLimits(doc, action.get("clip"), joints)
	}
	f := &feed{}
	for _, n := range doc.need(doc.node, "observations", "policy").children() {
		f.addIsaacTerm(doc, d.readDescribedTerm(doc, n), n.get("overloads"), n.get("overloads"))
	}
	d.feeds = []*feed{f}
	if doc.err != nil || !isIsaacEnv(env) {
		return doc.err
	}
	d.source += " and params/env.yaml"
	d.readIsaacGains(env)
	for i := range f.terms {
		if f.terms[i].kind == twist {
			f.terms[i].readRanges(env, env.get("commands", "base_velocity", "ranges"))
		}
	}
	return env.err
}

func (d *description) readDescribedTerm(doc *document, n *node) term {
	const mostValues = 1 << 20
	size := 1
	for _, length := range doc.need(n, "shape").children() {
		size = min(size*doc.count(length, mostValues), mostValues)
	}
	name := doc.need(n, "name").word()
	if name == "generated_commands" && size == 3 {
		name = "velocity_commands"
	}
	t := d.newTerm(name, doc.words(n.get("joint_names")))
	if t.size != size {
		t = term{name: name, size: size}
	}
	if t.kind == jointPosition {
		t.offset = doc.spread(n.get("joint_pos_offsets"), size, 0)
	}
	if t.kind == jointVelocity {
		t.offset = doc.spread(n.get("joint_vel_offsets"), size, 0)
	}
	d.askOfModifiers(t, n.get("extras", "modifiers"))
	return t
}
