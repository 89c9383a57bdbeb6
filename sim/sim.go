// Package sim runs the simulators that policies train on, and spoils their
// sensors as a real robot would. A simulator is a built-in task, an [Env] of
// your own, or any program that speaks the protocol of docs/reference/simulator-protocol.md.
package sim

import (
	"math/rand/v2"
	"time"
)

// Spec describes a task to whatever observes and controls it.
type Spec struct {
	Period time.Duration
	// Channels make up an observation, in order.
	Channels []Channel
	// Low and High bound each value of an action, in physical units.
	Low, High []float32
	// Choices lists the actions of a discrete task, and is nil for a continuous one.
	Choices [][]float32
	// MaxSteps is the time limit of an episode.
	MaxSteps int
}

// Channel is a named part of an observation.
type Channel struct {
	Name string `json:"name"`
	Size int    `json:"size"`
	// RateOf names the channel whose time derivative this one is.
	RateOf string `json:"rate_of,omitempty"`
	// Noise is the standard deviation that the sensors add to each value.
	// The task file sets it; a simulator leaves it nil.
	Noise []float64 `json:"-"`
}

// Size returns the number of values in an observation.
func (s Spec) Size() int {
	n := 0
	for _, c := range s.Channels {
		n += c.Size
	}
	return n
}

// Env is one copy of a robot with perfect sensors. A seed fixes its episodes if
// all its randomness comes from rng. Both methods fill obs, which has Spec().Size()
// values, and keep none of their arguments. An Env that is also an [io.Closer] is
// closed with its batch.
type Env interface {
	Spec() Spec
	// Reset starts an episode.
	Reset(rng *rand.Rand, obs []float64) error
	// Step advances one period, under an action within the spec's bounds. The
	// caller keeps the time limit.
	Step(rng *rand.Rand, action []float32, obs []float64) (Outcome, error)
}

// Outcome is what came of one step.
type Outcome struct {
	Reward float64
	// Terminated ends the episode. Catastrophe ends it too, in harm to the robot.
	Terminated, Catastrophe bool
}

// uniform draws from −bound to bound.
func uniform(rng *rand.Rand, bound float64) float64 { return (2*rng.Float64() - 1) * bound }
