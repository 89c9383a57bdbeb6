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
	spans
	// The angular acceleration for each unit of sin(angle), torque and spin.
	fall, drive, drag float64
	angle, sin, spin  float64
}

var pendulumParameters = []parameter{
	{name: "mass", usual: 1, least: 0.01, most: 100},   // kg
	{name: "length", usual: 1, least: 0.05, most: 100}, // m
	{name: "gravity", usual: 10, most: 100},            // m/s²
	{name: "force", usual: 1, most: 10},                // what the motor gives for each newton-metre asked
	{name: "friction", most: 5},                        // N·m·s/rad
}

const pendulumPeriod = 0.05 // s

func (*pendulum) Spec() Spec {
	return Spec{
		Period:   time.Duration(pendulumPeriod * float64(time.Second)),
		Channels: []Channel{{Name: "cos", Size: 1}, {Name: "sin", Size: 1}, {Name: "angular_velocity", Size: 1}},
		Low:      []float32{-2}, High: []float32{2},
		MaxSteps: 200,
	}
}

func (p *pendulum) Reset(rng *rand.Rand, obs []float64) error {
	var mass, length, gravity, force, friction float64
	p.draw(rng, &mass, &length, &gravity, &force, &friction)
	mobility := 3 / (mass * length * length)
	// Friction can stop the rod within a step, but not turn it back.
	p.fall, p.drive, p.drag = 1.5*gravity/length, force*mobility, min(friction*mobility, 1/pendulumPeriod)
	p.angle, p.spin = uniform(rng, math.Pi), uniform(rng, 1)
	p.observe(obs)
	return nil
}

func (p *pendulum) Step(_ *rand.Rand, action []float32, obs []float64) (Outcome, error) {
	const maxSpin = 8 // rad/s
	torque := float64(action[0])
	cost := p.angle*p.angle + 0.1*p.spin*p.spin + 0.001*torque*torque
	p.spin = max(-maxSpin, min(maxSpin, p.spin+pendulumPeriod*(p.fall*p.sin+p.drive*torque-p.drag*p.spin)))
	p.angle += pendulumPeriod * p.spin
	if math.Abs(p.angle) > math.Pi {
		p.angle -= math.Copysign(2*math.Pi, p.angle)
	}
	p.observe(obs)
	return Outcome{Reward: -cost}, nil
}

func (p *pendulum) observe(obs []float64) {
	p.sin, obs[0] = math.Sincos(p.angle)
	obs[1], obs[2] = p.sin, p.spin
}

func (p *pendulum) list(s *snapshot.Codec) {
	snapshot.Value(s, &p.fall, &p.drive, &p.drag, &p.angle, &p.sin, &p.spin)
}
