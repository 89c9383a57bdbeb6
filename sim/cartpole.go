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
	spans
	cartMass, poleMass, length, gravity, force, friction float64
	x, velocity, angle, spin                             float64
}

var cartPoleParameters = []parameter{
	{name: "cart_mass", usual: 1, least: 0.1, most: 100},     // kg
	{name: "pole_mass", usual: 0.1, least: 0.001, most: 100}, // kg
	{name: "length", usual: 1, least: 0.05, most: 100},       // m, the whole pole
	{name: "gravity", usual: 9.8, most: 100},                 // m/s²
	{name: "force", usual: 1, most: 10},                      // what the motor gives for each newton asked
	{name: "friction", most: 5},                              // N·s/m, on the cart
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
		Low: []float32{-10}, High: []float32{10},
		Choices:  [][]float32{{-10}, {10}},
		MaxSteps: 500,
	}
}

func (c *cartPole) Reset(rng *rand.Rand, obs []float64) error {
	c.draw(rng, &c.cartMass, &c.poleMass, &c.length, &c.gravity, &c.force, &c.friction)
	c.x, c.velocity, c.angle, c.spin = uniform(rng, 0.05), uniform(rng, 0.05), uniform(rng, 0.05), uniform(rng, 0.05)
	c.observe(obs)
	return nil
}

func (c *cartPole) Step(_ *rand.Rand, action []float32, obs []float64) (Outcome, error) {
	const (
		dt       = 0.02               // s
		trackEnd = 2.4                // m
		fallen   = 12 * math.Pi / 180 // rad
	)
	mass, half := c.cartMass+c.poleMass, c.length/2
	sin, cos := math.Sincos(c.angle)
	push := (c.force*float64(action[0]) - c.friction*c.velocity + c.poleMass*half*c.spin*c.spin*sin) / mass
	angular := (c.gravity*sin - cos*push) / (half * (4.0/3 - c.poleMass*cos*cos/mass))
	linear := push - c.poleMass*half*angular*cos/mass
	c.x, c.velocity, c.angle, c.spin = c.x+dt*c.velocity, c.velocity+dt*linear, c.angle+dt*c.spin, c.spin+dt*angular
	c.observe(obs)
	return Outcome{Reward: 1, Catastrophe: math.Abs(c.x) > trackEnd || math.Abs(c.angle) > fallen}, nil
}

func (c *cartPole) observe(obs []float64) {
	obs[0], obs[1], obs[2], obs[3] = c.x, c.velocity, c.angle, c.spin
}

func (c *cartPole) list(s *snapshot.Codec) {
	snapshot.Value(s, &c.cartMass, &c.poleMass, &c.length, &c.gravity, &c.force, &c.friction, &c.x, &c.velocity, &c.angle, &c.spin)
}
