package draft

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/policy"
)

// readMetadata knows the lists that mjlab and several Isaac Lab projects attach, and
// kinfer's JSON. Any may be missing, and one that does not fit the model is passed over.
func (d *description) readMetadata(robot *Preset) {
	m := d.metadata
	d.readMetadataJoints()
	if scale := m.Numbers("action_scale"); len(scale) == 1 || len(scale) == d.actions {
		d.scale = scale
	}
	d.offset = d.pose.of(d.driven)
	pose := m.Numbers("default_joint_pos", "default_standing")
	if d.joints == nil && len(pose) == d.actions {
		d.offset = pose
	}
	names := m.Words("observation_names")
	if len(names) == 0 || len(names) > maxJoints {
		return
	}
	d.source = "the model's metadata"
	d.findTrackedMotion()
	f := d.metadataFeed(names, d.joints)
	if len(d.driven) < len(d.joints) && !d.fills(f) {
		d.joints = d.driven
		f = d.metadataFeed(names, d.joints)
	}
	d.feeds = []*feed{f}
	switch {
	case m.First("observation_terms_scale") != "":
	case robot.joints != nil:
		d.note("The metadata has no scales or clips for the terms. mjlab's own tasks use none.")
	default:
		d.ask("the metadata has no scales or clips for the terms: add any that training used.")
	}
	if d.period == 0 && robot.period != 0 && robot.joints != nil {
		d.period = robot.period
		d.note("The metadata has no period. This one is the preset's, at which mjlab's own tasks run.")
	}
}

// readMjlabPeriod finds the period in a run's params/env.yaml, since mjlab's metadata has none.
func (d *description) readMjlabPeriod() error {
	doc, err := d.open("params/env.yaml")
	if err != nil || doc == nil {
		return err
	}
	step := cmp.Or(doc.get("sim", "mujoco", "timestep"), doc.get("sim", "dt"))
	if step != nil && d.period == 0 {
		d.period = doc.seconds(step, doc.number(doc.need(doc.node, "decimation")))
	}
	return doc.err
}

var seldomDriven = regexp.MustCompile(`(?i)head|neck|passive|finger|thumb|gripper`)

func (d *description) readMetadataJoints() {
	m := d.metadata
	joints := m.Joints()
	if len(joints) < d.actions || len(joints) > maxJoints || repeats(joints) {
		return
	}
	d.joints = joints
	d.pose = pair(joints, m.Numbers("default_joint_pos", "default_standing"))
	d.driven = joints
	if len(joints) > d.actions {
		d.driven = slices.DeleteFunc(slices.Clone(joints), seldomDriven.MatchString)
		if len(d.driven) != d.actions {
			d.driven = joints[:d.actions]
		}
		d.askOfAction("the model drives %d of its %d joints, and does not say which. Are the undriven ones %q?",
			d.actions, len(joints), without(joints, d.driven))
	}
	if !slices.ContainsFunc(m.Kp(), isPositive) {
		return
	}
	for _, named := range [][]string{joints, d.driven} {
		if len(m.Kp()) == len(named) && len(m.Kd()) == len(named) {
			d.kp, d.kd = pair(named, m.Kp()), pair(named, m.Kd())
		}
	}
}

func isPositive(x float64) bool { return x > 0 }

// findTrackedMotion knows mjlab's tracking export, which holds its motion.
func (d *description) findTrackedMotion() {
	anchor := d.metadata.First("anchor_body_name")
	body := slices.Index(d.metadata.Words("body_names"), anchor)
	if body < 0 || !d.holdsMotion("body_quat_w") {
		return
	}
	d.anchor = anchor
	d.motion.Input = frameInput
	d.motion.Orientation = policy.MotionOrientation{Array: "body_quat_w", Order: "wxyz", Body: body}
}

func (d *description) metadataFeed(names, joints []string) *feed {
	scales := d.perTerm(len(names), "observation_terms_scale")
	clips := d.perTerm(len(names), "observation_terms_clip")
	histories := d.perTerm(len(names), "observation_terms_history_length", "observation_history_lengths")
	flattened := d.perTerm(len(names), "observation_terms_flatten_history_dim")
	f := &feed{}
	for i, name := range names {
		if name == "command" && d.hasMotion() {
			name = "motion_command"
		}
		t := d.newTerm(name, joints)
		if t.kind == jointPosition {
			t.offset = d.pose.of(joints)
		}
		if t.kind == jointPosition && joints == nil {
			t.offset = d.offset
		}
		if name == "motion_anchor_pos_b" {
			t.size = 3
		}
		t.scale = scales[i]
		if t.size == 0 && len(t.scale) > 1 {
			t.size = len(t.scale)
		}
		if len(clips[i]) == 2 {
			t.clip = clips[i]
		}
		if len(histories[i]) == 1 {
			t.history = int(max(1, min(histories[i][0], math.MaxInt16)))
		}
		// Terms that keep their time axis are joined frame by frame.
		f.byFrame = f.byFrame || (t.history > 1 && slices.Equal(flattened[i], []float64{0}))
		f.terms = append(f.terms, t)
	}
	return f
}

// perTerm reads a list that has a number for each term, or several with semicolons between.
func (d *description) perTerm(terms int, keys ...string) [][]float64 {
	lists := make([][]float64, terms)
	words := d.metadata.Words(keys...)
	readable := len(words) == terms
	for i := 0; readable && i < terms; i++ {
		for word := range strings.SplitSeq(strings.NewReplacer("True", "1", "False", "0").Replace(words[i]), ";") {
			x, ok := parseNumber(word)
			readable = readable && ok
			lists[i] = append(lists[i], x)
		}
	}
	if !readable && len(words) > 0 {
		d.ask("the metadata's %s is left out, since it is not numbers for each of %d terms.", keys[0], terms)
		clear(lists)
	}
	return lists
}

// fills reports whether a feed could be that of some input.
func (d *description) fills(f *feed) bool {
	for _, in := range d.inputs {
		var scratch description
		if scratch.fit(&feed{terms: slices.Clone(f.terms)}, policyfile.PortSize(in)) == nil {
			return true
		}
	}
	return false
}
