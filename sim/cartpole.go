package sim

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// cartPole has the dynamics, limits and reward of Gymnasium's CartPole-v1. Its
// action is the force on the cart, in newtons.
type cartPole struct {
	intervals
	cartMass, poleMass, length, gravity, force, friction float64
	x, velocity, angle, angularVelocity                  float64
}

var cartPoleParameters = []parameter{
	{name: "cart_mass", byDefault: 1, min: 0.1, max: 100},     // kg
	{name: "pole_mass", byDefault: 0.1, min: 0.001, max: 100}, // kg
	{name: "length", byDefault: 1, min: 0.05, max: 100},       // m, the whole pole
	{name: "gravity", byDefault: 9.8, max: 100},               // m/s²
	{name: "force", byDefault: 1, max: 10},                    // what the motor gives for each newton asked
	{name: "friction", max: 5},                                // N·s/m, on the cart
}

func (*cartPole) Spec() Spec {
	return Spec{
		Period: 20 * time.Millisecond,
		Channels: []Channel{
			{Name: "position", Size: 1},
			{Name: "velocity", Size: 1, RateOf: "position"},
			{Name: "angle", Size: 1},
			{Name: "angular_velocity", Size: 1, RateOf: "angle"},
		},
		Low:      []float32{-10},
		High:     []float32{10},
		Choices:  [][]float32{{-10}, {10}},
		MaxSteps: 500,
	}
}

func (c *cartPole) Reset(rng *rand.Rand, obs []float64) error {
	c.draw(rng, &c.cartMass, &c.poleMass, &c.length, &c.gravity, &c.force, &c.friction)
	c.x = uniform(rng, 0.05)
	c.velocity = uniform(rng, 0.05)
	c.angle = uniform(rng, 0.05)
	c.angularVelocity = uniform(rng, 0.05)
	c.observe(obs)
	return nil
}

func (c *cartPole) Step(_ *rand.Rand, action []float32, obs []float64) (Outcome, error) {
	const (
		dt       = 0.02               // s
		trackEnd = 2.4                // m
		fallen   = 12 * math.Pi / 180 // rad
	)
	mass := c.cartMass + c.poleMass
	halfLength := c.length / 2
	sin, cos := math.Sincos(c.angle)
	omega := c.angularVelocity
	// push is the motor's, friction's and the pole's centrifugal force, over the whole mass.
	push := (c.force*float64(action[0]) - c.friction*c.velocity + c.poleMass*halfLength*omega*omega*sin) / mass
	angularAcceleration := (c.gravity*sin - cos*push) / (halfLength * (4.0/3 - c.poleMass*cos*cos/mass))
	acceleration := push - c.poleMass*halfLength*angularAcceleration*cos/mass

	// This is explicit Euler: each position moves by the velocity from before the step.
	c.x += dt * c.velocity
	c.velocity += dt * acceleration
	c.angle += dt * omega
	c.angularVelocity += dt * angularAcceleration
	c.observe(obs)
	return Outcome{Reward: 1, Catastrophe: math.Abs(c.x) > trackEnd || math.Abs(c.angle) > fallen}, nil
}

func (c *cartPole) observe(obs []float64) {
	obs[0], obs[1] = c.x, c.velocity
	obs[2], obs[3] = c.angle, c.angularVelocity
}

func (c *cartPole) list(s *snapshot.Codec) {
	snapshot.Value(s, &c.cartMass, &c.poleMass, &c.length, &c.gravity, &c.force, &c.friction)
	snapshot.Value(s, &c.x, &c.velocity, &c.angle, &c.angularVelocity)
}
