package sim

import (
	"math"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// positions is one of POPGym's position-only tasks: a robot of which two values
// show, blurred and clipped, and whose best return over 200 steps is at most 1.
type positions struct {
	builtInEnv
	intervals
	shown  [2]int // among the robot's values, which are a channel each
	bounds [2]float64
	// A step pays (reward + base) / scale.
	base, scale float64
	noise       float64
	robotObs    [4]float64 // room for the whole observation of either robot
}

const positionSteps = 200

var positionParameters = []parameter{{name: "noise", max: 10}}

// newCartPolePositions clips the readings to twice the bounds of failure.
func newCartPolePositions(s intervals) builtInEnv {
	return &positions{
		builtInEnv: &cartPole{intervals: defaults(cartPoleParameters)},
		intervals:  s,
		shown:      [2]int{0, 2},
		bounds:     [2]float64{4.8, 24 * math.Pi / 180},
		scale:      positionSteps,
	}
}

func newPendulumPositions(s intervals) builtInEnv {
	const halfWorstCost = 8.1368
	return &positions{
		builtInEnv: &pendulum{intervals: defaults(pendulumParameters)},
		intervals:  s,
		shown:      [2]int{0, 1},
		bounds:     [2]float64{1, 1},
		base:       halfWorstCost,
		scale:      halfWorstCost * positionSteps,
	}
}

func (p *positions) Spec() Spec {
	spec := p.builtInEnv.Spec()
	spec.Channels = []Channel{spec.Channels[p.shown[0]], spec.Channels[p.shown[1]]}
	spec.MaxSteps = positionSteps
	return spec
}

func (p *positions) Reset(rng *rand.Rand, obs []float64) error {
	p.draw(rng, &p.noise)
	err := p.builtInEnv.Reset(rng, p.robotObs[:])
	p.observe(rng, obs)
	return err
}

func (p *positions) Step(rng *rand.Rand, action []float32, obs []float64) (Outcome, error) {
	out, err := p.builtInEnv.Step(rng, action, p.robotObs[:])
	out.Reward = (out.Reward + p.base) / p.scale
	p.observe(rng, obs)
	return out, err
}

func (p *positions) observe(rng *rand.Rand, obs []float64) {
	for k, bound := range p.bounds {
		noisy := p.robotObs[p.shown[k]] + p.noise*rng.NormFloat64()
		obs[k] = max(-bound, min(bound, noisy))
	}
}

func (p *positions) list(s *snapshot.Codec) {
	p.builtInEnv.list(s)
	snapshot.Value(s, &p.noise)
}
