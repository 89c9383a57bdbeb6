package sim

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// pendulum has the dynamics and reward of Gymnasium's Pendulum-v1. The angle is
// zero upright, and the action is the torque in newton-metres.
type pendulum struct {
	intervals
	// These are the angular acceleration for each unit of sin(angle), torque and angular velocity.
	gravityGain, torqueGain, damping float64
	angle, angularVelocity           float64
	sin                              float64 // of angle, kept from the last observation
}

var pendulumParameters = []parameter{
	{name: "mass", byDefault: 1, min: 0.01, max: 100},   // kg
	{name: "length", byDefault: 1, min: 0.05, max: 100}, // m
	{name: "gravity", byDefault: 10, max: 100},          // m/s²
	{name: "force", byDefault: 1, max: 10},              // what the motor gives for each newton-metre asked
	{name: "friction", max: 5},                          // N·m·s/rad
}

const pendulumPeriod = 0.05 // s

func (*pendulum) Spec() Spec {
	return Spec{
		Period:   time.Duration(pendulumPeriod * float64(time.Second)),
		Channels: []Channel{{Name: "cos", Size: 1}, {Name: "sin", Size: 1}, {Name: "angular_velocity", Size: 1}},
		Low:      []float32{-2},
		High:     []float32{2},
		MaxSteps: 200,
	}
}

func (p *pendulum) Reset(rng *rand.Rand, obs []float64) error {
	var mass, length, gravity, force, friction float64
	p.draw(rng, &mass, &length, &gravity, &force, &friction)
	inverseInertia := 3 / (mass * length * length) // of a rod about its end
	p.gravityGain = 1.5 * gravity / length
	p.torqueGain = force * inverseInertia
	// Friction can stop the rod within a step, but not turn it back.
	p.damping = min(friction*inverseInertia, 1/pendulumPeriod)
	p.angle = uniform(rng, math.Pi)
	p.angularVelocity = uniform(rng, 1)
	p.observe(obs)
	return nil
}

func (p *pendulum) Step(_ *rand.Rand, action []float32, obs []float64) (Outcome, error) {
	const maxSpeed = 8 // rad/s
	torque := float64(action[0])
	cost := p.angle*p.angle + 0.1*p.angularVelocity*p.angularVelocity + 0.001*torque*torque
	acceleration := p.gravityGain*p.sin + p.torqueGain*torque - p.damping*p.angularVelocity
	p.angularVelocity = max(-maxSpeed, min(maxSpeed, p.angularVelocity+pendulumPeriod*acceleration))
	p.angle += pendulumPeriod * p.angularVelocity
	if math.Abs(p.angle) > math.Pi {
		p.angle -= math.Copysign(2*math.Pi, p.angle)
	}
	p.observe(obs)
	return Outcome{Reward: -cost}, nil
}

func (p *pendulum) observe(obs []float64) {
	sin, cos := math.Sincos(p.angle)
	p.sin = sin
	obs[0] = cos
	obs[1] = sin
	obs[2] = p.angularVelocity
}

func (p *pendulum) list(s *snapshot.Codec) {
	snapshot.Value(s, &p.gravityGain, &p.torqueGain, &p.damping, &p.angle, &p.sin, &p.angularVelocity)
}
