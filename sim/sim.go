// Package sim holds the tasks that policies train on, and spoils their sensors
// as a real robot would.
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
	Name string
	Size int
	// RateOf names the channel whose time derivative this one is.
	RateOf string
	// Noise is the standard deviation that the sensors add to each value.
	Noise []float64
}

// Size returns the number of values in an observation.
func (s Spec) Size() int {
	n := 0
	for _, c := range s.Channels {
		n += c.Size
	}
	return n
}

// env is one robot with perfect sensors. All its randomness comes from rng.
type env interface {
	spec() Spec
	reset(rng *rand.Rand, obs []float64)
	// step takes an action within the spec's bounds.
	step(rng *rand.Rand, action []float32, obs []float64) outcome
}

type outcome struct {
	reward float64
	// terminated ends the episode; catastrophe says that it ended in harm.
	terminated, catastrophe bool
}

func uniform(rng *rand.Rand, bound float64) float64 { return (2*rng.Float64() - 1) * bound }
