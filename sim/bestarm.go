package sim

import (
	"math/rand/v2"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// bestArm shows samples of a Gaussian whose mean is within ±0.5, and asks for that
// mean's sign. The action is −1 or 1 to answer, or 0 to pay for another sample. A
// right answer pays 1; a wrong one, or none in 1000 steps, costs 1.
type bestArm struct {
	intervals
	mean, noise, cost float64
	step              int
}

const bestArmSteps = 1000

var bestArmParameters = []parameter{
	{name: "least_noise", max: 100},
	{name: "most_noise", byDefault: 2, max: 100},
	{name: "cost", max: 1},
}

func (*bestArm) Spec() Spec {
	return Spec{
		Period:   100 * time.Millisecond,
		Channels: []Channel{{Name: "sample", Size: 1}},
		Low:      []float32{-1},
		High:     []float32{1},
		Choices:  [][]float32{{-1}, {0}, {1}},
		MaxSteps: bestArmSteps,
	}
}

func (b *bestArm) Reset(rng *rand.Rand, obs []float64) error {
	var least, most float64
	b.draw(rng, &least, &most, &b.cost)
	b.mean = uniform(rng, 0.5)
	b.noise = least + (most-least)*rng.Float64()
	b.step = 0
	obs[0] = b.mean + b.noise*rng.NormFloat64()
	return nil
}

func (b *bestArm) Step(rng *rand.Rand, action []float32, obs []float64) (Outcome, error) {
	obs[0] = b.mean + b.noise*rng.NormFloat64()
	answered := action[0] <= -0.5 || action[0] >= 0.5
	b.step++
	switch {
	case answered && (action[0] > 0) == (b.mean > 0):
		return Outcome{Reward: 1, Terminated: true}, nil
	case answered || b.step == bestArmSteps:
		return Outcome{Reward: -1, Terminated: true}, nil
	}
	return Outcome{Reward: -b.cost}, nil
}

func (b *bestArm) list(s *snapshot.Codec) {
	snapshot.Value(s, &b.mean, &b.noise, &b.cost)
	snapshot.Value(s, &b.step)
}
