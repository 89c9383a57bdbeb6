package sim

import (
	"math"
	"math/rand/v2"
)

// Batch steps several copies of a task together. An episode that ends starts
// again at once. Slices hold a row for each copy, and Step reuses them.
type Batch struct {
	// Readings is what the sensors report, with NaN for a lost value. An
	// episode's first readings are all there, as they are when a robot is armed.
	Readings []float64
	// Final holds the last readings of the episodes that just ended.
	Final  []float64
	Reward []float32
	// Terminated and Truncated tell an episode's own end from its time limit.
	// Catastrophe marks a termination that would harm a real robot.
	Terminated, Truncated, Catastrophe []bool

	spec   Spec
	noise  []float64
	loss   float64
	copies []instance
	action []float32
}

type instance struct {
	env
	// The world and the sensors draw apart, so that one seed gives the same
	// episodes whatever the noise and loss.
	world, sensors *rand.Rand
	steps          int
}

// New starts n copies of a task. The seed fixes all that happens in them.
func New(cfg Config, n int, seed uint64) (*Batch, error) {
	spec, err := cfg.Spec()
	if err != nil {
		return nil, err
	}
	size := spec.Size()
	b := &Batch{
		Readings: make([]float64, n*size), Final: make([]float64, n*size), Reward: make([]float32, n),
		Terminated: make([]bool, n), Truncated: make([]bool, n), Catastrophe: make([]bool, n),
		spec: spec, loss: cfg.Sensors.Loss, copies: make([]instance, n), action: make([]float32, len(spec.Low)),
	}
	for _, c := range spec.Channels {
		b.noise = append(b.noise, c.Noise...)
	}
	seeds := rand.New(rand.NewPCG(seed, 0))
	stream := func() *rand.Rand { return rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64())) }
	for i := range b.copies {
		b.copies[i] = instance{env: builtIn[cfg.Env](), world: stream(), sensors: stream()}
		b.restart(&b.copies[i], b.Readings[i*size:(i+1)*size])
	}
	return b, nil
}

// Spec describes the task.
func (b *Batch) Spec() Spec { return b.spec }

// Step applies a row of actions to each copy. They are in physical units, and
// are clamped to the task's bounds. It does not allocate.
func (b *Batch) Step(actions []float32) {
	size := len(b.noise)
	for i := range b.copies {
		c, readings := &b.copies[i], b.Readings[i*size:(i+1)*size]
		for k := range b.action {
			b.action[k] = max(b.spec.Low[k], min(b.spec.High[k], actions[i*len(b.action)+k]))
		}
		out := c.step(c.world, b.action, readings)
		c.steps++
		b.spoil(c.sensors, readings, b.loss)
		b.Reward[i], b.Terminated[i], b.Catastrophe[i] = float32(out.reward), out.terminated, out.catastrophe
		b.Truncated[i] = !out.terminated && c.steps >= b.spec.MaxSteps
		if b.Terminated[i] || b.Truncated[i] {
			copy(b.Final[i*size:], readings)
			b.restart(c, readings)
		}
	}
}

func (b *Batch) restart(c *instance, readings []float64) {
	c.steps = 0
	c.reset(c.world, readings)
	b.spoil(c.sensors, readings, 0)
}

func (b *Batch) spoil(rng *rand.Rand, readings []float64, loss float64) {
	for k, noise := range b.noise {
		if noise > 0 {
			readings[k] += noise * rng.NormFloat64()
		}
		if loss > 0 && rng.Float64() < loss {
			readings[k] = math.NaN()
		}
	}
}
