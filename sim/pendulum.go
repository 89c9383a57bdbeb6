package sim

import (
	"math"
	"math/rand/v2"
	"time"
)

// pendulum has the dynamics and reward of Gymnasium's Pendulum-v1. The angle is
// zero upright, and the action is the torque in newton-metres.
type pendulum struct{ angle, sin, spin float64 }

func (*pendulum) spec() Spec {
	return Spec{
		Period:   50 * time.Millisecond,
		Channels: []Channel{{Name: "cos", Size: 1}, {Name: "sin", Size: 1}, {Name: "angular_velocity", Size: 1}},
		Low:      []float32{-2}, High: []float32{2},
		MaxSteps: 200,
	}
}

func (p *pendulum) reset(rng *rand.Rand, obs []float64) {
	p.angle, p.spin = uniform(rng, math.Pi), uniform(rng, 1)
	p.observe(obs)
}

func (p *pendulum) step(_ *rand.Rand, action []float32, obs []float64) outcome {
	const (
		dt      = 0.05 // s
		gravity = 10   // m/s², on a rod of 1 kg and 1 m
		maxSpin = 8    // rad/s
	)
	torque := float64(action[0])
	cost := p.angle*p.angle + 0.1*p.spin*p.spin + 0.001*torque*torque
	p.spin = max(-maxSpin, min(maxSpin, p.spin+dt*(1.5*gravity*p.sin+3*torque)))
	p.angle += dt * p.spin
	if math.Abs(p.angle) > math.Pi {
		p.angle -= math.Copysign(2*math.Pi, p.angle)
	}
	p.observe(obs)
	return outcome{reward: -cost}
}

func (p *pendulum) observe(obs []float64) {
	p.sin, obs[0] = math.Sincos(p.angle)
	obs[1], obs[2] = p.sin, p.spin
}
