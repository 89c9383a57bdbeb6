package rollout

import (
	"cmp"
	"errors"
	"slices"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/sim"
)

// Inputs says what a policy sees beside the belief's mean.
type Inputs struct {
	Std bool `key:"std" json:"std,omitempty"`
	// LastAction is as commanded, or one-hot if discrete. It is zero at an episode's start.
	LastAction bool `key:"last_action" json:"last_action,omitempty"`
}

// Envs is a batch of environments, each behind a belief of its own. Slices hold
// a row for each environment, and Step reuses them.
type Envs struct {
	// Obs is each belief's mean, and then the Inputs; after an episode's end, those of the next episode.
	Obs []float32
	// Final is the last Obs of the episodes that just ended.
	Final                              []float32
	Reward                             []float32
	Terminated, Truncated, Catastrophe []bool
	// Tap, if set, hears of each environment's step: its action, and the readings that followed.
	Tap func(env int, action []float32, readings []float64, ended bool)

	batch   *sim.Batch
	inputs  Inputs
	choices [][]float32
	obsSize int // of a row of Obs
	beliefs []*belief.Belief
	model   []byte // the file of their learned model, if they have one

	readingSize int              // of a row of the simulator's readings
	readings    []belief.Reading // reused for each update
}

// BeliefSpec describes a task to a belief.
func BeliefSpec(task sim.Spec) belief.Spec {
	spec := belief.Spec{Period: task.Period, Actions: len(task.Low)}
	for _, c := range task.Channels {
		channel := belief.Channel{Name: c.Name, Size: c.Size, Noise: c.Noise, RateOf: c.RateOf}
		spec.Channels = append(spec.Channels, channel)
	}
	return spec
}

// Robot describes a task to a policy.
func Robot(task sim.Spec) policy.Robot {
	robot := policy.Robot{Period: task.Period}
	for _, c := range task.Channels {
		robot.Channels = append(robot.Channels, policy.Channel{Name: c.Name, Size: c.Size})
	}
	return robot
}

// ActionSize returns the length of a task's last action as a policy sees it.
func ActionSize(low []float32, choices [][]float32) int { return cmp.Or(len(choices), len(low)) }

// NewEnvs starts n environments. Close them when done.
func NewEnvs(cfg sim.Config, inputs Inputs, n int, seed uint64) (*Envs, error) {
	batch, err := sim.New(cfg, n, seed)
	if err != nil {
		return nil, err
	}
	spec := batch.Spec()
	obsSize := spec.Size()
	if inputs.Std {
		obsSize += spec.Size()
	}
	if inputs.LastAction {
		obsSize += ActionSize(spec.Low, spec.Choices)
	}
	e := &Envs{
		Obs:         make([]float32, n*obsSize),
		Final:       make([]float32, n*obsSize),
		Reward:      batch.Reward,
		Terminated:  batch.Terminated,
		Truncated:   batch.Truncated,
		Catastrophe: batch.Catastrophe,
		batch:       batch,
		inputs:      inputs,
		choices:     spec.Choices,
		obsSize:     obsSize,
		beliefs:     make([]*belief.Belief, n),
		readingSize: spec.Size(),
		readings:    make([]belief.Reading, 0, spec.Size()),
	}
	if err := e.believeTask(cfg); err != nil {
		return nil, errors.Join(err, batch.Close())
	}
	return e, nil
}

// Close ends the simulator.
func (e *Envs) Close() error { return e.batch.Close() }

// Spec describes the task.
func (e *Envs) Spec() sim.Spec { return e.batch.Spec() }

// Belief returns one environment's belief.
func (e *Envs) Belief(i int) *belief.Belief { return e.beliefs[i] }

// Exact reports whether ListState covers the environments. If not, it lists nothing.
func (e *Envs) Exact() bool { return e.batch.Exact() }

// ListState names the state of the environments and of their beliefs.
func (e *Envs) ListState(c *snapshot.Codec) {
	if !e.Exact() {
		return
	}
	snapshot.Nested(c, e.batch)
	snapshot.Slice(c, e.Obs)
	for _, b := range e.beliefs {
		snapshot.Nested(c, b)
	}
}

// Step applies a row of actions, in physical units, to each environment. It
// does not allocate.
func (e *Envs) Step(actions []float32) error {
	if err := e.batch.Step(actions); err != nil {
		return err
	}
	actionSize := len(actions) / len(e.beliefs)
	for i, b := range e.beliefs {
		action := actions[i*actionSize : (i+1)*actionSize]
		// After an episode's end, Readings and Obs belong to the next episode.
		ended := e.Terminated[i] || e.Truncated[i]
		readings, obs := e.batch.Readings, e.Obs
		if ended {
			readings, obs = e.batch.Final, e.Final
		}
		row := readings[i*e.readingSize:][:e.readingSize]

		b.Predict(action)
		if e.Tap != nil {
			e.Tap(i, action, row, ended)
		}
		e.update(b, row)
		e.writeObs(i, obs, action)
		if ended {
			e.startEpisode(i)
		}
	}
	return nil
}

// startEpisode restarts an environment's belief as the daemon does when it is armed.
func (e *Envs) startEpisode(i int) {
	b := e.beliefs[i]
	b.Predict(nil)
	e.update(b, e.batch.Readings[i*e.readingSize:][:e.readingSize])
	b.Restart()
	e.writeObs(i, e.Obs, nil)
}

func (e *Envs) update(b *belief.Belief, row []float64) {
	b.Update(belief.AppendRow(e.readings[:0], row))
}

// writeObs writes environment i's row of obs. lastAction is nil at an episode's start.
func (e *Envs) writeObs(i int, obs, lastAction []float32) {
	rest := putFloat32(obs[i*e.obsSize:(i+1)*e.obsSize], e.beliefs[i].Mean())
	if e.inputs.Std {
		rest = putFloat32(rest, e.beliefs[i].Std())
	}
	if !e.inputs.LastAction {
		return
	}
	clear(rest)
	if e.choices == nil {
		copy(rest, lastAction)
		return
	}
	for k, choice := range e.choices {
		if slices.Equal(choice, lastAction) {
			rest[k] = 1
			return
		}
	}
}

// putFloat32 writes values to the start of dst, and returns the rest.
func putFloat32(dst []float32, values []float64) []float32 {
	for k, x := range values {
		dst[k] = float32(x)
	}
	return dst[len(values):]
}
