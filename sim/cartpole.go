package sim

import (
	"math"
	"math/rand/v2"
	"time"
)

// cartPole has the dynamics, limits and reward of Gymnasium's CartPole-v1. Its
// action is the force on the cart, in newtons.
type cartPole struct{ x, velocity, angle, spin float64 }

func (*cartPole) spec() Spec {
	return Spec{
		Period: 20 * time.Millisecond,
		Channels: []Channel{
			{Name: "position", Size: 1},
			{Name: "velocity", Size: 1, RateOf: "position"},
			{Name: "angle", Size: 1},
			{Name: "angular_velocity", Size: 1, RateOf: "angle"},
		},
		Low: []float32{-10}, High: []float32{10},
		Choices:  [][]float32{{-10}, {10}},
		MaxSteps: 500,
	}
}

func (c *cartPole) reset(rng *rand.Rand, obs []float64) {
	*c = cartPole{uniform(rng, 0.05), uniform(rng, 0.05), uniform(rng, 0.05), uniform(rng, 0.05)}
	c.observe(obs)
}

func (c *cartPole) step(_ *rand.Rand, action []float32, obs []float64) outcome {
	const (
		dt         = 0.02               // s
		gravity    = 9.8                // m/s²
		poleMass   = 0.1                // kg
		mass       = 1.1                // kg, cart and pole
		halfLength = 0.5                // m
		trackEnd   = 2.4                // m
		fallen     = 12 * math.Pi / 180 // rad
	)
	sin, cos := math.Sincos(c.angle)
	push := (float64(action[0]) + poleMass*halfLength*c.spin*c.spin*sin) / mass
	angular := (gravity*sin - cos*push) / (halfLength * (4.0/3 - poleMass*cos*cos/mass))
	linear := push - poleMass*halfLength*angular*cos/mass
	*c = cartPole{c.x + dt*c.velocity, c.velocity + dt*linear, c.angle + dt*c.spin, c.spin + dt*angular}
	c.observe(obs)
	failed := math.Abs(c.x) > trackEnd || math.Abs(c.angle) > fallen
	return outcome{reward: 1, terminated: failed, catastrophe: failed}
}

func (c *cartPole) observe(obs []float64) {
	obs[0], obs[1], obs[2], obs[3] = c.x, c.velocity, c.angle, c.spin
}
