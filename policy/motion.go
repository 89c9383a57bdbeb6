package policy

import (
	"cmp"
	"errors"
	"math"
	"reflect"
	"time"

	"gonum.org/v1/gonum/num/quat"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rotation"
)

// motion plays a reference motion's frames, one tick after another.
type motion struct {
	cfg    Motion
	period time.Duration
	arrays *motionArrays // nil if the motion is only a time
}

var errNoFrames = errors.New("needs a reference motion: set the policy's motion.file or motion.input")

// newMotion returns nil if the config has none.
func newMotion(cfg Motion, model *onnx.Model, period time.Duration) (m *motion, err error) {
	m = &motion{cfg: cfg, period: period}
	switch {
	case reflect.ValueOf(cfg).IsZero():
		return nil, nil
	case cfg.Delay < 0 || cfg.Delay > maxHistory:
		return nil, config.Errorf("delay", "must be from 0 to %d ticks", maxHistory)
	case cfg.End != 0 && cfg.End <= cfg.Start:
		return nil, config.Errorf("end", "must be after start")
	case cfg.File != "":
		m.arrays, err = arraysOfFile(cfg.File, period)
		return m, config.Under("file", err)
	case cfg.Input != "":
		m.arrays = arraysOfModel(model, period)
		return m, config.Under("input", checkPort(model.Graph.Inputs, cfg.Input))
	case cfg.End == 0:
		return nil, errors.New("needs a file, an input of the model, or an end")
	}
	return m, nil
}

// checkLength is for when every term has asked for its array, and so the length is known.
func (m *motion) checkLength() error {
	if m.arrays == nil {
		return nil
	}
	if m.arrays.frames == 0 {
		return errors.New("no term reads it: add one such as {term: motion, array: joint_pos}")
	}
	if length := m.arrays.length(); m.cfg.Start >= length {
		return config.Errorf("start", "is past the motion's %v", length)
	}
	return nil
}

// duration is how long it plays, with its delay.
func (m *motion) duration() time.Duration { return m.span() + time.Duration(m.cfg.Delay)*m.period }

// span is the length of the part that is played.
func (m *motion) span() time.Duration {
	end := cmp.Or(m.cfg.End, math.MaxInt64)
	if m.arrays != nil {
		end = min(end, m.arrays.length())
	}
	return end - m.cfg.Start
}

// frame returns the number of the frame that a tick reads. The last one stays.
func (m *motion) frame(tick int) int {
	const rounding = 1e-6 // of a frame, so that a tick which falls on its start reads it
	played := time.Duration(max(tick-m.cfg.Delay, 0)) * m.period
	at := m.cfg.Start + min(played, m.span())
	return min(int(at.Seconds()*m.arrays.fps+rounding), m.arrays.frames-1)
}

// MotionDuration returns how long the policy's motion plays, if it has one.
func (p *Policy) MotionDuration() (duration time.Duration, ok bool) {
	if p.motion == nil {
		return 0, false
	}
	return p.motion.duration(), true
}

// MotionEnded reports whether the policy has a motion, and has acted on all of it since Reset.
func (p *Policy) MotionEnded() bool {
	return p.motion != nil && time.Duration(p.ticks)*p.robot.Period >= p.motion.duration()
}

// motionArray is the present frame of one of the motion's arrays.
func (p *Policy) motionArray(t Term) (source, error) {
	array, err := p.findArray(t.Array)
	if err != nil {
		return source{}, config.Under("array", err)
	}
	read := func(Estimate) []float64 { return array.row(p.motion.frame(p.ticks)) }
	return source{size: array.width, read: read}, nil
}

func (p *Policy) findArray(name string) (frames, error) {
	if p.motion == nil || p.motion.arrays == nil {
		return frames{}, errNoFrames
	}
	return p.motion.arrays.find(name)
}

// motionFrame is the present frame's number.
func (p *Policy) motionFrame(Term) (source, error) {
	if p.motion == nil || p.motion.arrays == nil {
		return source{}, errNoFrames
	}
	out := make([]float64, 1)
	return source{size: 1, read: func(Estimate) []float64 {
		out[0] = float64(p.motion.frame(p.ticks))
		return out
	}}, nil
}

// motionOrientation is the reference's orientation in the frame of the robot's body,
// as the first two columns of a rotation matrix, row by row. The reference is turned
// about the vertical so that it starts with the robot's heading.
func (p *Policy) motionOrientation(t Term) (source, error) {
	body, err := p.orientation(t)
	if err != nil {
		return source{}, err
	}
	reference, err := p.referenceOrientation(t.Through.Axes)
	if err != nil {
		return source{}, errors.New("the policy's motion.orientation: " + err.Error())
	}
	turn := p.remember(1) // radians
	out := make([]float64, 6)
	read := func(e Estimate) []float64 {
		actual := body(e)
		base, wanted := reference(p.motion.frame(p.ticks))
		if p.ticks == 0 {
			turn[0] = rotation.Yaw(actual) - rotation.Yaw(base)
		}
		relative := quat.Mul(quat.Conj(actual), quat.Mul(rotation.About('z', turn[0]), wanted))
		x := rotation.Rotate(relative, [3]float64{1, 0, 0})
		y := rotation.Rotate(relative, [3]float64{0, 1, 0})
		for row := range 3 {
			out[2*row], out[2*row+1] = x[row], y[row]
		}
		return out
	}
	return source{size: len(out), read: read}, nil
}

// referenceOrientation returns what reads a frame's orientation, before and after any joints about these axes.
func (p *Policy) referenceOrientation(axes string) (func(frame int) (base, end quat.Number), error) {
	if p.motion == nil {
		return nil, errNoFrames
	}
	cfg := p.motion.cfg.Orientation
	bodies, err := p.findArray(cfg.Array)
	if err != nil {
		return nil, config.Under("array", err)
	}
	if err := either("order", cfg.Order, "wxyz", "xyzw"); err != nil {
		return nil, err
	}
	if bodies.width%4 != 0 || cfg.Body < 0 || cfg.Body >= bodies.width/4 {
		return nil, config.Errorf("body", "a frame of %q has %d values, and so no quaternion number %d",
			cfg.Array, bodies.width, cfg.Body)
	}
	var joints frames
	if cfg.Joints != "" || len(cfg.Index) > 0 {
		joints, err = p.findArray(cfg.Joints)
		if err != nil {
			return nil, config.Under("joints", err)
		}
		if len(cfg.Index) != len(axes) {
			return nil, config.Errorf("index", "must have a number for each of the term's %d axes", len(axes))
		}
		if _, err := pick(cfg.Index, "", nil, nil, joints.width); err != nil {
			return nil, err
		}
	}
	return func(frame int) (base, end quat.Number) {
		base = rotation.Order(cfg.Order).Read(bodies.row(frame)[4*cfg.Body:])
		return base, turnThrough(base, axes, joints.row(frame), cfg.Index)
	}, nil
}
