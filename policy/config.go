package policy

import "time"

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
	// Order is wxyz or xyzw, for the quaternion that gravity reads.
	Order string `key:"order"`

	Index  []int     `key:"index"`
	Names  []string  `key:"names"`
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
}

// Shaping turns the model's output into a command, in the order of its fields.
// One number stands for every element.
type Shaping struct {
	// Values are the actions that a discrete output chooses among. Branches
	// gives the number of choices in each of several decisions.
	Values   [][]float64 `key:"values"`
	Branches []int       `key:"branches"`
	// Clip, Scale and Offset give Offset + Scale × clipped, in the model's order.
	Clip   []float64 `key:"clip"`
	Scale  []float64 `key:"scale"`
	Offset []float64 `key:"offset"`
	// Index lists, for each value of the command, the model's value that it is.
	// Or Names lists the model's joints, and Order the robot's.
	Index []int    `key:"index"`
	Names []string `key:"names"`
	Order []string `key:"order"`
	// Min and Max clamp the command, in the robot's order.
	Min []float64 `key:"min"`
	Max []float64 `key:"max"`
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

// Estimate is the state that a policy acts on.
type Estimate interface {
	Mean() []float64
	Std() []float64
}
