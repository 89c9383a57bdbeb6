package sim

import (
	"math"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// positions is one of POPGym's position-only tasks: a robot of which two values
// show, blurred and clipped, and whose best return over 200 steps is at most 1.
type positions struct {
	exactEnv
	spans
	shown  [2]int // among the robot's values, which are a channel each
	bounds [2]float64
	// A step pays (reward + base) / scale.
	base, scale float64
	noise       float64
	all         [4]float64
}

const positionSteps = 200

var positionParameters = []parameter{{name: "noise", most: 10}}

func usual(parameters []parameter) (s spans) {
	for _, p := range parameters {
		s = append(s, span{p.usual, p.usual})
	}
	return s
}

// The readings are clipped to twice the bounds of failure.
func newCartPolePositions(s spans) exactEnv {
	robot := &cartPole{spans: usual(cartPoleParameters)}
	return &positions{exactEnv: robot, spans: s, shown: [2]int{0, 2}, bounds: [2]float64{4.8, 24 * math.Pi / 180}, scale: positionSteps}
}

func newPendulumPositions(s spans) exactEnv {
	const halfWorstCost = 8.1368
	robot := &pendulum{spans: usual(pendulumParameters)}
	return &positions{exactEnv: robot, spans: s, shown: [2]int{0, 1}, bounds: [2]float64{1, 1}, base: halfWorstCost, scale: halfWorstCost * positionSteps}
}

func (p *positions) Spec() Spec {
	spec := p.exactEnv.Spec()
	spec.Channels, spec.MaxSteps = []Channel{spec.Channels[p.shown[0]], spec.Channels[p.shown[1]]}, positionSteps
	return spec
}

func (p *positions) Reset(rng *rand.Rand, obs []float64) error {
	p.draw(rng, &p.noise)
	err := p.exactEnv.Reset(rng, p.all[:])
	p.observe(rng, obs)
	return err
}

func (p *positions) Step(rng *rand.Rand, action []float32, obs []float64) (Outcome, error) {
	out, err := p.exactEnv.Step(rng, action, p.all[:])
	out.Reward = (out.Reward + p.base) / p.scale
	p.observe(rng, obs)
	return out, err
}

func (p *positions) observe(rng *rand.Rand, obs []float64) {
	for k, bound := range p.bounds {
		obs[k] = max(-bound, min(bound, p.all[p.shown[k]]+p.noise*rng.NormFloat64()))
	}
}

func (p *positions) list(s *snapshot.Codec) {
	p.exactEnv.list(s)
	snapshot.Value(s, &p.noise)
}
