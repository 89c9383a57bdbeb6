//go:build mujoco

package episode

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/physics"
	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// robot is one core's copy of the model, matched to the robot file.
type robot struct {
	model *physics.Model
	data  *physics.Data
	base  *physics.Base

	joints    []physics.Joint
	actuators []physics.Actuator
	motors    []physics.Actuator // those that are commanded, in the command's order
	gauges    [][]gauge          // by sensor and channel

	// target is the velocity command, which the robot file takes if steered is set.
	target  [3]float64
	steered bool

	matches []rehearsal.Match
	notes   []string
}

// newRobot's error lists everything that cannot be matched.
func newRobot(p *plan) (r *robot, err error) {
	r = &robot{joints: p.model.Joints(), actuators: p.model.Actuators()}
	r.model, err = p.model.Copy()
	if err != nil {
		return nil, err
	}
	r.data, err = physics.NewData(r.model)
	if err != nil {
		return nil, err
	}
	r.base, err = r.data.Base()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.Model, err)
	}
	if err := errors.Join(r.matchMotors(p), r.matchChannels(p.cfg), r.matchBase(p)); err != nil {
		list := strings.ReplaceAll(err.Error(), "\n", "\n  ")
		return nil, fmt.Errorf("%s does not match %s:\n  %s", p.Config, p.Model, list)
	}
	r.noteOptional(p)
	return r, r.base.Carry(p.Payload)
}

// noteOptional tells of readings that the real robot may not have. Logs need them.
func (r *robot) noteOptional(p *plan) {
	for _, sensor := range p.cfg.Sensors {
		for _, c := range sensor.Channels {
			if c.Optional && p.Logs == "" && !slices.Contains(p.Silent.Channels, c.Name) {
				r.note("%s is optional, and is read here: --set silent.channels=%[1]s rehearses without it", c.Name)
			}
		}
	}
}

func (r *robot) note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

func (r *robot) matchBase(p *plan) error {
	switch {
	case !r.base.Floats() && p.Shoves.Speed > 0:
		return errors.New("shoves.speed: only a base with a free joint can be shoved")
	case !r.base.Floats():
		r.note("the base has no free joint, so only a fault or a refusal to arm counts as a fall")
	case p.Shoves.Speed > 0 && p.walkTime()+p.motion <= p.Shoves.Interval:
		return errors.New("shoves.interval: no shove would come within --seconds")
	case !r.steered && p.motion == 0:
		r.note("no channel takes a velocity command; if one should, give it measures: %s", velocityCommand)
	}
	return nil
}

// reset puts the robot near its keyframe or rest pose.
func (r *robot) reset(rng *rand.Rand) error {
	const spread = 0.01 // radians or metres
	r.data.Home()
	r.model.Power(false)
	r.target = [3]float64{}
	for _, j := range r.joints {
		r.data.Qpos[j.Qpos] += spread * (2*rng.Float64() - 1)
	}
	return r.data.Advance(r.model, 0)
}

// obey simulates one period under a command. On the gantry, the base stays where it is.
func (r *robot) obey(command control.Command, frames int, gantry bool) error {
	usesOwnActuators := command.Kp == nil && command.Action != nil
	r.model.Power(usesOwnActuators)
	clear(r.data.Applied())
	if usesOwnActuators {
		for k, motor := range r.motors {
			r.data.Ctrl[motor.Control] = float64(command.Action[k])
		}
	}
	var pose [7]float64
	copy(pose[:], r.base.Pose)
	for range frames {
		if command.Kp != nil {
			r.applyGains(command)
		}
		if err := r.data.Advance(r.model, 1); err != nil {
			return err
		}
		if gantry {
			copy(r.base.Pose, pose[:])
			clear(r.base.Twist)
		}
	}
	if gantry {
		if err := r.lowerToFloor(); err != nil {
			return err
		}
	}
	return r.data.Advance(r.model, 0) // so that the sensors are of the new state
}

// applyGains is each motor's PD law. A command with no action only damps.
func (r *robot) applyGains(command control.Command) {
	forces := r.data.Applied()
	for k, motor := range r.motors {
		j := motor.Joint
		force := -float64(command.Kd[k]) * r.data.Qvel[j.Dof]
		if command.Action != nil {
			force += float64(command.Kp[k]) * (float64(command.Action[k]) - r.data.Qpos[j.Qpos])
		}
		forces[j.Dof] = max(motor.Low, min(motor.High, force))
	}
}

// lowerToFloor moves a floating base up or down until the feet are just clear of the floor.
func (r *robot) lowerToFloor() error {
	if !r.base.Floats() {
		return nil
	}
	const millimetre = 0.001
	if err := r.moveUntil(true, -2*millimetre); err != nil {
		return err
	}
	return r.moveUntil(false, millimetre)
}

// moveUntil raises the base in steps until it is touching, or is not.
func (r *robot) moveUntil(wanted bool, step float64) error {
	const reach = 5 // metres
	for moved := 0.0; moved < reach; moved += math.Abs(step) {
		touching, err := r.base.Touching()
		if err != nil || touching == wanted {
			return err
		}
		r.base.Pose[2] += step
	}
	return fmt.Errorf("the model has no floor within %d m of the robot: give the scene's file, or add a plane", reach)
}

func (r *robot) shove(speed, heading float64) error {
	r.base.Twist[0] += speed * math.Cos(heading)
	r.base.Twist[1] += speed * math.Sin(heading)
	return r.data.Advance(r.model, 0)
}
