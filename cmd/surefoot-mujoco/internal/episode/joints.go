//go:build mujoco

package episode

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/physics"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// sameJoint compares names, either of which may end in _joint.
func sameJoint(a, b string) bool {
	return a != "" && strings.TrimSuffix(a, "_joint") == strings.TrimSuffix(b, "_joint")
}

// findJoint takes the name of a joint, or of its actuator.
func (r *robot) findJoint(name string) (physics.Joint, bool) {
	i := slices.IndexFunc(r.joints, func(j physics.Joint) bool { return j.Name == name })
	if i < 0 {
		i = slices.IndexFunc(r.joints, func(j physics.Joint) bool { return sameJoint(j.Name, name) })
	}
	if i >= 0 {
		return r.joints[i], true
	}
	for _, a := range r.actuators {
		if a.Joint != nil && sameJoint(a.Name, name) {
			return *a.Joint, true
		}
	}
	return physics.Joint{}, false
}

// findActuator takes the name of a joint, or of an actuator.
func (r *robot) findActuator(name string) (physics.Actuator, bool) {
	joint, isJoint := r.findJoint(name)
	for _, a := range r.actuators {
		drivesIt := isJoint && a.Joint != nil && *a.Joint == joint
		if drivesIt || (a.Joint == nil && a.Name == name) {
			return a, true
		}
	}
	return physics.Actuator{}, false
}

func jointsOf(actuators []physics.Actuator) []physics.Joint {
	var joints []physics.Joint
	for _, a := range actuators {
		if a.Joint != nil {
			joints = append(joints, *a.Joint)
		}
	}
	return joints
}

func unknownJoints(kind string, unknown []string, known []physics.Joint) error {
	var names []string
	for _, j := range known {
		names = append(names, j.Name)
	}
	return fmt.Errorf("the model has no %s named %s; for %s, %s",
		kind, strings.Join(unknown, ", "), unknown[0], text.Suggest(unknown[0], names))
}

// matchMotors finds the actuator that each value of the command goes to.
func (r *robot) matchMotors(p *plan) error {
	source, err := r.findMotors(p.cfg.Action.Joints(), p.actions)
	if err == nil {
		err = r.checkMotors(p)
	}
	if err != nil {
		return fmt.Errorf("action: %w", err)
	}
	how := "the actuators' controls"
	if p.hasGains {
		how = "PD targets"
	}
	r.matches = append(r.matches, rehearsal.Match{Name: "action", Measures: how, Source: source})
	if idle := len(r.actuators) - len(r.motors); idle > 0 {
		r.note("%d of the model's actuators get no command", idle)
	}
	return nil
}

func (r *robot) findMotors(names []string, count int) (source string, err error) {
	if len(names) == 0 && count != len(r.actuators) {
		return "", fmt.Errorf("has %d values, but the model has %d actuators: list the joints in action.names", count, len(r.actuators))
	}
	if len(names) == 0 {
		r.motors = r.actuators
		r.note("the action names no joints, so it is taken to be in the order of the model's actuators")
		return fmt.Sprintf("%d actuators, in the model's order", count), nil
	}
	var unknown []string
	for _, name := range names {
		a, found := r.findActuator(name)
		switch {
		case !found:
			unknown = append(unknown, name)
		case slices.Contains(r.motors, a):
			return "", fmt.Errorf("names the actuator of %s twice", name)
		default:
			r.motors = append(r.motors, a)
		}
	}
	if len(unknown) > 0 {
		return "", unknownJoints("actuated joint", unknown, jointsOf(r.actuators))
	}
	if !slices.IsSortedFunc(r.motors, func(a, b physics.Actuator) int { return a.Control - b.Control }) {
		r.note("the command's joints are in another order than the model's actuators: be sure that it is your driver's")
	}
	return fmt.Sprintf("%d actuators, by name", count), nil
}

func (r *robot) checkMotors(p *plan) error {
	for _, motor := range r.motors {
		switch {
		case p.hasGains && motor.Joint == nil:
			return fmt.Errorf("has gains, but actuator %d %q drives no hinge or slide", motor.Control, motor.Name)
		case !p.hasGains && motor.Motor && motor.Joint != nil && commandsPositions(p.cfg):
			return errors.New("commands positions, but the model's actuators are torque motors: set action.kp and action.kd")
		}
	}
	return nil
}

// commandsPositions reports whether the file has a key that only makes sense for joint targets.
func commandsPositions(cfg control.Config) bool {
	hasPose := slices.ContainsFunc(cfg.Action.Offset, func(x float64) bool { return x != 0 })
	return hasPose || cfg.Action.Position != "" || cfg.Action.RelativeTo != ""
}

// channelJoints finds the joint of each of a channel's values.
func (r *robot) channelJoints(c control.Channel) (joints []physics.Joint, source string, err error) {
	names := c.ValueNames()
	for _, own := range []string{c.Name, c.RateOf} {
		_, isJoint := r.findJoint(own)
		if len(names) == 0 && c.Len() == 1 && isJoint {
			names = []string{own}
		}
	}
	if len(names) == 0 {
		return r.unnamedJoints(c)
	}
	var unknown []string
	for _, name := range names {
		joint, found := r.findJoint(name)
		if !found {
			unknown = append(unknown, name)
		}
		joints = append(joints, joint)
	}
	if len(unknown) > 0 {
		return nil, "", unknownJoints("joint", unknown, r.joints)
	}
	return joints, fmt.Sprintf("%d joints, by name", len(joints)), nil
}

func (r *robot) unnamedJoints(c control.Channel) (joints []physics.Joint, source string, err error) {
	lists := []struct {
		order  string
		joints []physics.Joint
	}{
		{"the command's order", jointsOf(r.motors)},
		{"the actuators' order", jointsOf(r.actuators)},
		{"the model's order", r.joints},
	}
	for _, list := range lists {
		places, fits := placesAmong(c, len(list.joints))
		if !fits {
			continue
		}
		for _, place := range places {
			joints = append(joints, list.joints[place])
		}
		r.note("%s names no joints, so it is taken to be in %s", c.Name, list.order)
		return joints, fmt.Sprintf("%d joints, in %s", len(joints), list.order), nil
	}
	return nil, "", fmt.Errorf("has %d values, but the model has %d actuators and %d joints: name its joints in labels",
		c.Len(), len(r.actuators), len(r.joints))
}

// placesAmong returns where an unnamed channel's values are in a list that the robot sends.
func placesAmong(c control.Channel, length int) (places []int, fits bool) {
	// An unpacked index counts bytes, and a setpoint's says only which stick is which.
	picks := len(c.Index) > 0 && c.Unpack == "" && !c.Setpoint
	if picks && slices.Max(c.Index) < length {
		return c.Index, true
	}
	for k := range c.Len() {
		places = append(places, k)
	}
	return places, c.Len() == length
}
