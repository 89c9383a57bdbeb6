package main

import (
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
)

// A learner sees readings and rewards, and never the state.
type learner interface {
	act(reading int) (action int)
	// learn takes a step with its neighbours. Of the one after it, only the reading is known.
	learn(before, step, after pomdp.Step)
}

// outcome is how a learner did.
type outcome struct {
	meanReward float64
	// regret sums what each action costs in the long run, against the best one in its true state.
	// That has the mean of the reward that was missed, with far less noise.
	regret float64
}

func play(m *pomdp.Model, worth []float64, l learner, steps int, seed uint64) (o outcome) {
	world := pomdp.NewWorld(m, worldRandom(seed))
	values := valuesOf(m, worth, 1)
	before := pomdp.NoStep
	for range steps {
		a := l.act(world.Reading)
		o.regret += slices.Max(values[world.State]) - values[world.State][a]
		step := world.Act(a)
		o.meanReward += worth[step.Reward] / float64(steps)
		l.learn(before, step, pomdp.Step{Reading: world.Reading, Action: pomdp.Unknown, Reward: pomdp.Unknown})
		before = step
	}
	return o
}

// valuesOf is for rewards whose worth is the same whatever the action.
func valuesOf(m *pomdp.Model, worth []float64, discount float64) [][]float64 {
	return m.Values(slices.Repeat([][]float64{worth}, m.Size().Actions), discount)
}

// A seed has separate streams for the making of a world, for its play, and for a learner.
func makerRandom(seed uint64) *rand.Rand   { return rand.New(rand.NewPCG(seed, 0)) }
func worldRandom(seed uint64) *rand.Rand   { return rand.New(rand.NewPCG(seed, 1)) }
func learnerRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 2)) }
