package policy

import (
	"fmt"
	"slices"
	"time"
)

// Config is the policy section of a robot file.
type Config struct {
	Network `key:",squash"`
	// Period is the control period that the model was trained at, if its file
	// does not say. A robot with another is refused.
	Period time.Duration `key:"period"`
	// Window is how many of its last inputs a model with state acts on: a number,
	// "off" for a state that runs on from Reset, or "auto" (the default) for
	// whichever its file says.
	Window string `key:"window"`
	// Encoders run before the policy, in order, for terms to read.
	Encoders []Encoder `key:"encoders"`
	// Name is what an order to switch calls the policy.
	Name string `key:"name"`
	// Motion is a reference motion for terms to read, or just a time after which the policy is done.
	Motion Motion `key:"motion"`
}

// Motion is a table of frames that plays from Reset. Its arrays are in File, or else
// they are the outputs that the model looks up by the frame's number in Input.
type Motion struct {
	// File is an .npz file, whose array fps gives the frames in a second. Without that, a frame lasts a period.
	File  string `key:"file"`
	Input string `key:"input"`
	// Start and End choose a part of it. An End of zero is its last frame.
	Start time.Duration `key:"start"`
	End   time.Duration `key:"end"`
	// Delay is the number of ticks by which the frames lag.
	Delay int `key:"delay"`
	// Orientation is what the term motion_orientation compares the robot's with.
	Orientation MotionOrientation `key:"orientation"`
	// Then names what a controller hands the robot to at the end: a policy, or standing.
	// With none, the last frame stays.
	Then string `key:"then"`
}

// MotionOrientation finds a body's orientation in a motion.
type MotionOrientation struct {
	Array string `key:"array"`
	// Order is wxyz or xyzw, and Body chooses among several quaternions in a frame.
	Order string `key:"order"`
	Body  int    `key:"body"`
	// Joints is an array in which Index finds the angles of the term's Through, if
	// Body is the one before those joints and not the one after them.
	Joints string `key:"joints"`
	Index  []int  `key:"index"`
}

// Network is an ONNX model, and how its ports are wired.
type Network struct {
	// Model is the file's path.
	Model string `key:"model,required"`
	// Feed fills the one input that is neither in Inputs nor state. A policy that
	// Surefoot exported needs none: its file names its channels.
	Feed   `key:",squash"`
	Inputs []Input `key:"inputs"`
	// State adds to the pairs that are found by name, such as h_in and h_out.
	State []State `key:"state"`
	// Output names the result, if the model's names leave a doubt.
	Output string `key:"output"`
}

// Encoder is a second model, whose output is part of an observation.
type Encoder struct {
	Name    string `key:"name,required"`
	Network `key:",squash"`
}

// Feed is what goes into one input.
type Feed struct {
	Observation []Term  `key:"observation"`
	History     History `key:"history"`
	// Clip bounds every value last: one number for ±, or the least and the greatest.
	Clip []float64 `key:"clip"`
}

// Input is the feed of a named input.
type Input struct {
	Name string `key:"name,required"`
	Feed `key:",squash"`
	// Shape fixes symbolic dimensions, which are otherwise 1.
	Shape []int `key:"shape"`
}

// State is an input that takes an output of the previous tick, and zeros at first.
type State struct {
	Input  string `key:"input,required"`
	Output string `key:"output,required"`
}

// History stacks past observations. Tools disagree on all three of Layout, Order
// and Fill, so a Length above 1 must state them.
type History struct {
	Length int `key:"length"`
	// Layout is frame, for whole observations one after another, or term, for
	// each term's past together.
	Layout string `key:"layout"`
	// Order is oldest_first or newest_first.
	Order string `key:"order"`
	// Fill is zeros or first: what stands for the time before arming.
	Fill string `key:"fill"`
}

// Term is one run of values in an observation. Its source's values are picked
// by Index or Names, and become (value − Offset) × Scale, within Clip.
type Term struct {
	// Term is the kind of source: empty for Channel or Encoder as they are, or
	// else one of those that the robot file's reference lists, such as gravity or clock.
	Term    string `key:"term"`
	Channel string `key:"channel"`
	Encoder string `key:"encoder"`
	// Value is a constant's values.
	Value []float64 `key:"value"`
	// Period is a clock's cycle, and Phase the start of each of its phases, in cycles.
	Period time.Duration `key:"period"`
	Phase  []float64     `key:"phase"`
	// Park stops a clock while the robot is told to stand still.
	Park Park `key:"park"`
	// Order is wxyz, xyzw or rpy, for a term that reads an orientation. Names that spell it out need none.
	Order string `key:"order"`
	// Through lists the joints from the body that has that orientation to the one that is meant.
	Through Chain `key:"through"`
	// Array names an array of the policy's Motion.
	Array string `key:"array"`

	Index []int    `key:"index"`
	Names []string `key:"names"`
	// Min and Max clamp each value as it is picked.
	Min    []float64 `key:"min"`
	Max    []float64 `key:"max"`
	Offset []float64 `key:"offset"`
	// Wrap, if set, brings value − Offset within ±Wrap, as for a wheel's angle.
	Wrap  float64   `key:"wrap"`
	Scale []float64 `key:"scale"`
	// Clip is one number for ±, or the least and the greatest. ClipFirst applies
	// it before Scale.
	Clip      []float64 `key:"clip"`
	ClipFirst bool      `key:"clip_first"`
	// History replaces History.Length for this term.
	History int `key:"history"`
	// Delay is the age in ticks of the term's newest frame. One leaves out the current frame.
	Delay int `key:"delay"`
}

// Park says what a clock gives while the length of Channel is under Below.
type Park struct {
	Channel string  `key:"channel"`
	Below   float64 `key:"below"`
	// Phase is where each of the clock's phases stands then. With none, it gives zeros.
	Phase []float64 `key:"phase"`
	// Restart starts the clock afresh afterwards. Otherwise it has run on unseen.
	Restart bool `key:"restart"`
}

// Chain is a row of hinges, whose angles are picked from Channel by Index or Names.
type Chain struct {
	Channel string   `key:"channel"`
	Index   []int    `key:"index"`
	Names   []string `key:"names"`
	// Axes has x, y or z for each.
	Axes string `key:"axes"`
}

// Shaping turns the model's output into a command, in the order of its fields.
// One number stands for every element.
type Shaping struct {
	// Values are the actions that a discrete output chooses among. Branches
	// gives the number of choices in each of several decisions.
	Values   [][]float64 `key:"values"`
	Branches []int       `key:"branches"`
	// Chunk is the number of actions that the output holds one after another, each
	// for the period after the last. Zero means one.
	Chunk int `key:"chunk"`
	// Clip, Scale and Offset give Offset + Scale × clipped, in the model's order.
	Clip   []float64 `key:"clip"`
	Scale  []float64 `key:"scale"`
	Offset []float64 `key:"offset"`
	// Index lists, for each value of the command, the model's value that it is.
	// Or Names lists the model's joints, and Order the robot's.
	Index []int    `key:"index"`
	Names []string `key:"names"`
	Order []string `key:"order"`
	// Undriven is the command for each motor that the model does not drive: one that
	// is in Order but not in Names, or whose Index is -1. This and all below are in the robot's order.
	Undriven []float64 `key:"undriven"`
	// RelativeTo names a channel, such as the joints' positions, that is added to the command.
	RelativeTo string `key:"relative_to"`
	// Min and Max clamp the command.
	Min []float64 `key:"min"`
	Max []float64 `key:"max"`
	// Smooth is the time constant of a first-order low-pass filter.
	Smooth time.Duration `key:"smooth"`
	// Kp and Kd are the gains of the motors' PD controllers, which go out with each command.
	Kp Gain `key:"kp"`
	Kd Gain `key:"kd"`
}

// Gain is Values, or the Mode model for those in the model's metadata.
type Gain struct {
	Mode   string    `key:",text"`
	Values []float64 `key:",numbers"`
}

// Joints names the command's values, or returns nil if they have no names.
func (s Shaping) Joints() []string {
	if len(s.Order) == 0 && len(s.Index) == 0 {
		return s.Names
	}
	return s.Order
}

// Robot is what a policy must fit.
type Robot struct {
	Period time.Duration
	// Channels make up the estimate, in order.
	Channels []Channel
}

// Channel is a named part of the estimate.
type Channel struct {
	Name string
	Size int
	// Names, if any, name its values.
	Names []string
}

// Match returns, for each of a command's size values, the channel's value that measures
// it: by name if both have names, and otherwise in order.
func (c Channel) Match(joints []string, size int) ([]int, error) {
	byName := len(joints) > 0 && len(c.Names) > 0
	if !byName && c.Size != size {
		return nil, fmt.Errorf("channel %q has %d values, but the command has %d", c.Name, c.Size, size)
	}
	places := make([]int, size)
	for k := range places {
		places[k] = k
		if byName {
			places[k] = slices.Index(c.Names, joints[k])
		}
		if places[k] < 0 {
			return nil, fmt.Errorf("channel %q does not name the joint %q", c.Name, joints[k])
		}
	}
	return places, nil
}

// Estimate is the state that a policy acts on.
type Estimate interface {
	Mean() []float64
	Std() []float64
}
