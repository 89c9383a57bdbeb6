package draft

import (
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/policy"
)

// description is what is known of a policy, whichever toolchain trained it.
type description struct {
	location
	ports
	metadata policyfile.Metadata
	// export is set for one of Surefoot's own, which needs nothing below but the period.
	export *policyfile.Manifest
	// source names what was read. It is empty if the toolchain is unknown.
	source string
	// The notes are comments on the policy and on its action.
	notes, actionNotes []string
	period             time.Duration

	// joints are all that the policy observes or drives, in its order, or nil if they have no names.
	joints []string
	// motors is the order of the robot's command, if the toolchain says.
	motors       []string
	pose, kp, kd byJoint

	// driven names the model's outputs. The command is offset + scale × output within clip, and then within low and high.
	driven              []string
	scale, offset, clip []float64
	low, high           byJoint
	relative            bool

	// deadband is that of the toolchain's own sticks, or zero for the preset's.
	deadband float64

	feeds  []*feed
	motion policy.Motion
	// anchor is the body whose orientation follows the motion's.
	anchor string
}

func (d *description) note(format string, args ...any) {
	d.notes = append(d.notes, fmt.Sprintf(format, args...))
}

func (d *description) ask(format string, args ...any) { d.note("TODO: "+format, args...) }

func (d *description) askOfAction(format string, args ...any) {
	d.actionNotes = append(d.actionNotes, "TODO: "+fmt.Sprintf(format, args...))
}

func (d *description) hasMotion() bool { return d.motion.File != "" || d.motion.Input != "" }

// feed is what goes into one input.
type feed struct {
	// input is empty for the model's main one.
	input string
	terms []term
	// byFrame stacks whole observations, and not each term's past together.
	byFrame bool
}

// term is a run of values in an observation.
type term struct {
	name string
	kind kind
	// size is of one frame, and history the number of frames. Each is zero while it is unknown.
	size, history int
	// joints are those of a joint term, if they have names.
	joints []string
	// index picks from a command or a clock.
	index                          []int
	low, high, offset, scale, clip []float64
	scaleFirst                     bool
	clock                          policy.Term
}

// kind is what a term stands for.
type kind int

const (
	unknown kind = iota
	gyro
	linearVelocity
	gravity
	twist
	jointPosition
	jointVelocity
	lastAction
	mask
	clock
	motionJoints
	motionOrientation
)

var kinds = map[kind]*regexp.Regexp{
	gyro:              regexp.MustCompile(`^(base_ang_vel|gyro)$`),
	linearVelocity:    regexp.MustCompile(`^base_lin_vel$`),
	gravity:           regexp.MustCompile(`^projected_gravity$`),
	twist:             regexp.MustCompile(`^((keyboard_)?velocity_)?commands?$`),
	jointPosition:     regexp.MustCompile(`^(joint|dof)_pos(_rel)?$`),
	jointVelocity:     regexp.MustCompile(`^(joint|dof)_vel(_rel)?$`),
	lastAction:        regexp.MustCompile(`^(last_|prev_)?actions?$`),
	mask:              regexp.MustCompile(`^action_masks?$`),
	motionJoints:      regexp.MustCompile(`^motion_command$`),
	motionOrientation: regexp.MustCompile(`^motion_(anchor|ref)_ori_b$`),
}

// newTerm returns the term that a well-known name stands for, or else an unknown one.
// A joint term is of these joints, or with none of as many as there are actions.
func (d *description) newTerm(name string, joints []string) term {
	t := term{name: name}
	for k, pattern := range kinds {
		if pattern.MatchString(name) {
			t.kind = k
		}
	}
	count := len(joints)
	if count == 0 {
		count = d.actions
	}
	switch t.kind {
	case gyro, linearVelocity, gravity, twist:
		t.size = 3
	case jointPosition, jointVelocity:
		t.size, t.joints = count, joints
	case lastAction:
		t.size = d.actions
	case motionJoints:
		t.size = 2 * count
	case motionOrientation:
		t.size = 6
	default:
	}
	needsMotion := t.kind == motionJoints || t.kind == motionOrientation
	if needsMotion && !d.hasMotion() {
		t.kind = unknown
	}
	return t
}

// readRanges limits a twist to what it was trained on.
func (t *term) readRanges(doc *document, ranges *node) {
	if ranges == nil {
		return
	}
	turn := "ang_vel_z"
	if ranges.get("ang_vel_yaw") != nil {
		turn = "ang_vel_yaw"
	}
	for _, axis := range []string{"lin_vel_x", "lin_vel_y", turn} {
		limits := doc.interval(doc.need(ranges, axis))
		if limits != nil {
			t.low = append(t.low, limits[0])
			t.high = append(t.high, limits[1])
		}
	}
}

// byJoint holds a number for each of some joints.
type byJoint map[string]float64

// pair returns nil unless each joint has a value.
func pair(joints []string, values []float64) byJoint {
	if len(joints) == 0 || len(joints) != len(values) {
		return nil
	}
	b := byJoint{}
	for i, joint := range joints {
		b[joint] = values[i]
	}
	return b
}

// of lists some joints' values, with zero for one that has none. It returns nil if none has any.
func (b byJoint) of(joints []string) []float64 {
	if len(b) == 0 {
		return nil
	}
	return b.over(joints, make([]float64, len(joints)))
}

// over is like of, with a fallback for each joint.
func (b byJoint) over(joints []string, fallback []float64) []float64 {
	values := slices.Clone(fallback)
	for i, joint := range joints {
		if x, found := b[joint]; found {
			values[i] = x
		}
	}
	return values
}

// without returns the names that are not among others.
func without(names, others []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(others, name) })
}

// intersection returns the names that are among others, in their own order.
func intersection(names, others []string) []string { return without(names, without(names, others)) }

func repeats(names []string) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(names)))) < len(names)
}
