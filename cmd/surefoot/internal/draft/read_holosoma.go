package draft

import (
	"cmp"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/policy"
)

func (d *description) isHolosoma() bool {
	m := d.metadata
	return m["dof_names"] != "" && m["command_ranges"] != "" && m["observation_names"] == "" && len(m.Joints()) == d.actions
}

// readHolosoma adds, to the little that holosoma's models say, what its inference code
// has. That sorts an observation's terms by name.
func (d *description) readHolosoma(robot *Preset) error {
	d.source = "holosoma's metadata"
	d.readMetadataJoints()
	d.period = cmp.Or(d.period, 20*time.Millisecond)
	d.clip = []float64{100}
	d.pose = pair(robot.joints, robot.holosoma.pose)
	d.offset = d.pose.of(d.joints)
	d.note("The model names its joints and gains. The period, the terms in order of their names, and the " +
		"action's scale and clip are the defaults of holosoma's inference code: change any that your training changed.")
	if d.pose == nil {
		d.ask("holosoma keeps each robot's default pose and scales in its code: give them to the joints' and the gyro's terms.")
	} else {
		d.note("The pose and the terms' scales are holosoma's for this robot, from the preset.")
	}
	var err error
	if d.holdsMotion("ref_quat_xyzw") {
		d.describeHolosomaTracker(robot)
	} else {
		err = d.describeHolosomaWalker(robot)
	}
	if scale := d.metadata.Numbers("action_scale"); len(scale) == 1 || len(scale) == d.actions {
		d.scale = scale
	}
	return err
}

// holosomaTerm returns a term of that name, with a scale unless it is zero.
func (d *description) holosomaTerm(name string, scale float64) term {
	t := d.newTerm(name, d.joints)
	t.scale = []float64{cmp.Or(scale, 1)}
	t.history = 1
	switch t.kind {
	case jointPosition:
		t.offset = d.offset
	case lastAction:
		t.clip = []float64{-d.clip[0], d.clip[0]}
	default:
	}
	return t
}

func (d *description) describeHolosomaTracker(robot *Preset) {
	d.note("That code observes the frame which the model gave a tick before, and so the motion has a delay.")
	d.scale = []float64{1}
	d.anchor = robot.torso.body
	d.motion = policy.Motion{
		Input: frameInput, Delay: 1,
		Orientation: policy.MotionOrientation{Array: "ref_quat_xyzw", Order: "xyzw"},
	}
	f := &feed{}
	for _, name := range []string{"actions", "base_ang_vel", "dof_pos", "dof_vel", "motion_command", "motion_ref_ori_b"} {
		f.terms = append(f.terms, d.holosomaTerm(name, 1))
	}
	d.feeds = []*feed{f}
}

func (d *description) describeHolosomaWalker(robot *Preset) error {
	d.note("The gait clock is that code's too: it parks while the command is zero, and then starts afresh.")
	d.scale = []float64{0.25}
	d.deadband = 0.1
	doc, err := parseDocument("the model's metadata", strings.NewReader(`{"command_ranges": `+d.metadata["command_ranges"]+"}"))
	if err != nil {
		return err
	}
	command := d.holosomaTerm("command", 1)
	command.readRanges(doc, doc.get("command_ranges"))
	gait := term{name: "phase", kind: clock, clock: policy.Term{
		Period: time.Second, Phase: []float64{0, 0.5},
		Park: policy.Park{Below: 0.01, Phase: []float64{0.5}, Restart: true},
	}}
	d.feeds = []*feed{{terms: []term{
		d.holosomaTerm("actions", 1),
		d.holosomaTerm("base_ang_vel", robot.holosoma.gyroScale),
		command.part(2),
		command.part(0, 1),
		gait.part(2, 3), // the cosines
		d.holosomaTerm("dof_pos", 1),
		d.holosomaTerm("dof_vel", robot.holosoma.dqScale),
		d.holosomaTerm("projected_gravity", 1),
		gait.part(0, 1),
	}}}
	return doc.err
}
