// Package observe puts the daemon's belief between a simulator's sensors and a
// policy, so that training and evaluation see what the robot's policy will.
package observe

import (
	"cmp"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/sim"
)

// Envs is a batch of environments, each behind a belief of its own. Slices hold
// a row for each environment, and Step reuses them.
type Envs struct {
	// Obs is each belief's mean; after an episode's end, that of the next episode.
	Obs []float32
	// Final is the last mean of the episodes that just ended.
	Final                              []float32
	Reward                             []float32
	Terminated, Truncated, Catastrophe []bool

	batch    *sim.Batch
	beliefs  []*belief.Belief
	readings []belief.Reading
}

// BeliefName returns the belief that a task asks for.
func BeliefName(cfg sim.Config) string { return cmp.Or(cfg.Belief, belief.Kinematic) }

// BeliefSpec describes a task to a belief.
func BeliefSpec(task sim.Spec) belief.Spec {
	spec := belief.Spec{Period: task.Period, Actions: len(task.Low)}
	for _, c := range task.Channels {
		spec.Channels = append(spec.Channels, belief.Channel{Name: c.Name, Size: c.Size, Noise: c.Noise, RateOf: c.RateOf})
	}
	return spec
}

// New starts n environments.
func New(cfg sim.Config, n int, seed uint64) (*Envs, error) {
	batch, err := sim.New(cfg, n, seed)
	if err != nil {
		return nil, err
	}
	size := batch.Spec().Size()
	e := &Envs{
		Obs: make([]float32, n*size), Final: make([]float32, n*size), Reward: batch.Reward,
		Terminated: batch.Terminated, Truncated: batch.Truncated, Catastrophe: batch.Catastrophe,
		batch: batch, beliefs: make([]*belief.Belief, n), readings: make([]belief.Reading, size),
	}
	for i := range e.beliefs {
		if e.beliefs[i], err = belief.New(BeliefName(cfg), BeliefSpec(batch.Spec())); err != nil {
			return nil, config.Under("belief", err)
		}
		e.arm(i)
	}
	return e, nil
}

// Spec describes the task.
func (e *Envs) Spec() sim.Spec { return e.batch.Spec() }

// Belief returns one environment's belief.
func (e *Envs) Belief(i int) *belief.Belief { return e.beliefs[i] }

// Step applies a row of actions, in physical units, to each environment. It
// does not allocate.
func (e *Envs) Step(actions []float32) {
	e.batch.Step(actions)
	width := len(actions) / len(e.beliefs)
	for i, b := range e.beliefs {
		b.Predict(actions[i*width : (i+1)*width])
		if !e.Terminated[i] && !e.Truncated[i] {
			e.update(i, e.batch.Readings)
			e.store(i, e.Obs)
			continue
		}
		e.update(i, e.batch.Final)
		e.store(i, e.Final)
		e.arm(i)
	}
}

// arm starts an episode as the daemon starts one.
func (e *Envs) arm(i int) {
	e.update(i, e.batch.Readings)
	e.beliefs[i].Restart()
	e.store(i, e.Obs)
}

func (e *Envs) update(i int, rows []float64) {
	for k := range e.readings {
		e.readings[k] = belief.Reading{Index: k, Value: rows[i*len(e.readings)+k]}
	}
	e.beliefs[i].Update(e.readings)
}

func (e *Envs) store(i int, rows []float32) {
	for k, x := range e.beliefs[i].Mean() {
		rows[i*len(e.readings)+k] = float32(x)
	}
}
