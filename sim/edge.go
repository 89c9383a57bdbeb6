package sim

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// edge is a cart that gusts push about on a table from −1 m to 1 m. Its reward
// grows from 0 in the middle to 1 at the right edge, and to fall off either edge
// is the catastrophe. The action is the force on it, in newtons.
type edge struct {
	intervals
	mass, force, friction, disturbance float64
	x, velocity                        float64
}

var edgeParameters = []parameter{
	{name: "mass", byDefault: 1, min: 0.1, max: 100}, // kg
	{name: "force", byDefault: 1, max: 10},           // what the motor gives for each newton asked
	{name: "friction", byDefault: 0.5, max: 2},       // N·s/m
	{name: "disturbance", byDefault: 1, max: 100},    // N, the standard deviation of a step's gust
}

func (*edge) Spec() Spec {
	return Spec{
		Period:   50 * time.Millisecond,
		Channels: []Channel{{Name: "position", Size: 1}, {Name: "velocity", Size: 1, RateOf: "position"}},
		Low:      []float32{-2},
		High:     []float32{2},
		MaxSteps: 200,
	}
}

func (e *edge) Reset(rng *rand.Rand, obs []float64) error {
	e.draw(rng, &e.mass, &e.force, &e.friction, &e.disturbance)
	e.x = uniform(rng, 0.25)
	e.velocity = 0
	obs[0], obs[1] = e.x, e.velocity
	return nil
}

func (e *edge) Step(rng *rand.Rand, action []float32, obs []float64) (Outcome, error) {
	const dt = 0.05 // s
	reward := max(0, e.x)
	netForce := e.force*float64(action[0]) + e.disturbance*rng.NormFloat64() - e.friction*e.velocity
	e.velocity += dt * netForce / e.mass
	e.x += dt * e.velocity
	obs[0], obs[1] = e.x, e.velocity
	return Outcome{Reward: reward, Catastrophe: math.Abs(e.x) > 1}, nil
}

func (e *edge) list(s *snapshot.Codec) {
	snapshot.Value(s, &e.mass, &e.force, &e.friction, &e.disturbance, &e.x, &e.velocity)
}
