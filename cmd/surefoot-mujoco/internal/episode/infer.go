//go:build mujoco

package episode

import (
	"cmp"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// What a channel can measure.
const (
	jointPosition   = "joint_position"
	jointVelocity   = "joint_velocity"
	jointEffort     = "joint_effort"
	orientation     = "orientation"
	euler           = "euler"
	gravity         = "gravity"
	angularVelocity = "angular_velocity"
	linearVelocity  = "linear_velocity"
	acceleration    = "acceleration"
	height          = "height"
	velocityCommand = "velocity_command"
	sensorPrefix    = "sensor:"
	// heldSetpoint is any other setpoint, which stays at its default.
	heldSetpoint = "setpoint"
)

// usualNames lists what people call each quantity, in lower case and without underscores.
var usualNames = map[string]string{
	jointPosition:   "q qpos jointpos jointposition jointpositions jointangles dofpos joints",
	jointVelocity:   "dq qd qvel jointvel jointvelocity jointvelocities dofvel",
	jointEffort:     "tau tauest effort torque torques jointeffort jointtorque",
	orientation:     "attitude orientation quat quaternion imuquat basequat",
	euler:           "euler rpy",
	gravity:         "gravity projectedgravity",
	angularVelocity: "gyro gyroscope angvel baseangvel angularvelocity omega",
	linearVelocity:  "linvel baselinvel linearvelocity basevelocity",
	acceleration:    "acc accel accelerometer acceleration linearacceleration",
	height:          "height baseheight",
	velocityCommand: "target command commands cmd cmdvel twist joystick velocitycommand velocitycommands",
}

func usualMeaning(name string) string {
	name = strings.ToLower(strings.ReplaceAll(name, "_", ""))
	for quantity, names := range usualNames {
		if slices.Contains(strings.Fields(names), name) {
			return quantity
		}
	}
	return ""
}

// infer says what a channel measures, or returns "".
func (r *robot) infer(cfg control.Config, c control.Channel) string {
	if c.Measures != "" {
		return c.Measures
	}
	if c.Setpoint {
		return r.inferSetpoint(c)
	}
	quantity := cmp.Or(r.inferFromUse(cfg, c), r.inferFromNames(c))
	if quantity == orientation && c.Len() == 3 {
		return euler
	}
	return quantity
}

func (r *robot) inferSetpoint(c control.Channel) string {
	isButtons := len(c.Orders) > 0 || len(c.Bits) > 0
	isCommand := usualMeaning(c.Name) == velocityCommand || usualMeaning(lastKey(c.Path)) == velocityCommand
	if c.Len() == 1 {
		isCommand = slices.Contains([]string{"forward", "left", "turn"}, c.Name)
	}
	if isCommand && !isButtons && r.base.Floats() {
		return velocityCommand
	}
	return heldSetpoint
}

// inferFromUse goes by what the rest of the robot file does with the channel.
func (r *robot) inferFromUse(cfg control.Config, c control.Channel) string {
	switch {
	case c.Name == cfg.Action.Position || c.Name == cfg.Action.RelativeTo:
		return jointPosition
	case c.Kind == "quaternion" || slices.Contains(cfg.Policy.Orientations(), c.Name):
		return orientation
	}
	for _, sensor := range cfg.Sensors {
		for _, of := range sensor.Channels {
			if of.Name == c.RateOf && of.RateOf == "" && r.infer(cfg, of) == jointPosition {
				return jointVelocity
			}
		}
	}
	return ""
}

func (r *robot) inferFromNames(c control.Channel) string {
	parent := strings.TrimSuffix(c.Path, "."+lastKey(c.Path)) // of a path such as imu.gyro.z
	for _, name := range []string{c.Name, lastKey(c.Path), lastKey(parent)} {
		quantity := usualMeaning(name)
		if quantity != "" && quantity != velocityCommand {
			return quantity
		}
	}
	_, err := r.sensor(c.Name)
	if err == nil {
		return sensorPrefix + c.Name
	}
	_, isJoint := r.findJoint(c.Name)
	if isJoint && c.Len() == 1 {
		return jointPosition
	}
	// As in a ROS JointState. Three unnamed values might as well be the base's.
	ofJoints := c.Len() > 3
	if len(c.ValueNames()) > 0 {
		_, ofJoints = r.findJoint(c.ValueNames()[0])
	}
	if !ofJoints {
		return ""
	}
	byField := map[string]string{"position": jointPosition, "velocity": jointVelocity}
	return byField[cmp.Or(lastKey(c.Path), c.Name)]
}

func lastKey(path string) string { return path[strings.LastIndex(path, ".")+1:] }
