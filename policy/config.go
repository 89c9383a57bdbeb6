package policy

import "time"

// Config is the policy section of a robot file.
type Config struct {
	// Model is the path of an ONNX file.
	Model string `key:"model,required"`
	// Observation lists the terms of the model's input, in order. A policy that
	// Surefoot exported needs none: its file names its channels.
	Observation []Term `key:"observation"`
}

// Term is one run of values in an observation: (value − Offset) × Scale.
type Term struct {
	// Channel names a channel of the estimate.
	Channel string `key:"channel"`
	// Term names another source: last_action is the policy's previous raw output.
	Term   string    `key:"term"`
	Offset []float64 `key:"offset"`
	Scale  []float64 `key:"scale"`
}

// Shaping turns the model's output into a command: Offset + Scale × output,
// clamped to Min and Max. One number stands for every element.
type Shaping struct {
	Scale  []float64 `key:"scale"`
	Offset []float64 `key:"offset"`
	Min    []float64 `key:"min"`
	Max    []float64 `key:"max"`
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
}

// Estimate is the state that a policy acts on.
type Estimate interface {
	Mean() []float64
	Std() []float64
}
