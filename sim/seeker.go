package sim

import (
	"math/rand/v2"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// seeker is Adventure Seeker: a walker on a hill from 0 to 1, whose reward is its
// height. It cannot stand still, and to step off either end is the catastrophe.
type seeker struct {
	intervals
	stride, disturbance float64
	x                   float64
}

var seekerParameters = []parameter{
	{name: "stride", byDefault: 0.01, max: 1},
	{name: "disturbance", byDefault: 0.01, max: 1}, // the standard deviation of a step
}

func (*seeker) Spec() Spec {
	return Spec{
		Period:   100 * time.Millisecond,
		Channels: []Channel{{Name: "position", Size: 1}},
		Low:      []float32{-1},
		High:     []float32{1},
		Choices:  [][]float32{{-1}, {1}},
		MaxSteps: 200,
	}
}

func (s *seeker) Reset(rng *rand.Rand, obs []float64) error {
	s.draw(rng, &s.stride, &s.disturbance)
	s.x = 0.5 + uniform(rng, 0.25)
	obs[0] = s.x
	return nil
}

func (s *seeker) Step(rng *rand.Rand, action []float32, obs []float64) (Outcome, error) {
	height := s.x
	s.x += s.stride*float64(action[0]) + s.disturbance*rng.NormFloat64()
	obs[0] = s.x
	return Outcome{Reward: height, Catastrophe: s.x < 0 || s.x > 1}, nil
}

func (s *seeker) list(c *snapshot.Codec) { snapshot.Value(c, &s.stride, &s.disturbance, &s.x) }
