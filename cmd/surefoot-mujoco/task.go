//go:build mujoco

package main

import (
	"cmp"
	"errors"
	"io/fs"
	"math"
	"math/rand/v2"
	"time"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/formula"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/physics"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/sim"
)

const defaultMaxSteps = 1000

// task is a model with its compiled expressions. Its robots take turns in one
// workspace, which the expressions read in place.
type task struct {
	spec       sim.Spec
	model      *physics.Model
	data       *physics.Data
	frames     int
	resetNoise float64
	variation  *variation // nil if every episode has the same model

	observation                     []*expression
	reward, terminated, catastrophe *expression
	firstQpos, firstQvel            *expression

	history formula.History
	ended   [1]float64 // what the reward knows as ended
	rng     *rand.Rand // of the robot that is being reset

	episodes, blowUps int
}

func newTask(section sim.MuJoCo) (*task, error) {
	err := section.Check()
	if err != nil {
		return nil, err
	}
	t := &task{frames: cmp.Or(section.FrameSkip, 1), resetNoise: section.ResetNoise}
	if t.variation, err = newVariation(section.Randomise); err != nil {
		return nil, err
	}
	if err := t.load(section.Model); errors.Is(err, fs.ErrNotExist) {
		return nil, config.Errorf("model", "there is no file %s; name one with --set mujoco.model=PATH", section.Model)
	} else if err != nil {
		return nil, config.Errorf("model", "%w", err)
	}
	if err := t.compile(section); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *task) load(path string) (err error) {
	if t.model, err = physics.Load(path); err != nil {
		return err
	}
	t.spec.Period = time.Duration(math.Round(t.model.Timestep() * float64(t.frames) * float64(time.Second)))
	t.spec.MaxSteps = defaultMaxSteps
	if t.spec.Low, t.spec.High, err = t.model.Bounds(); err != nil {
		return err
	}
	t.data, err = physics.NewData(t.model)
	return err
}

func (t *task) compile(section sim.MuJoCo) (err error) {
	// add keeps the first error, and returns nil for an optional key left out.
	add := func(key, source string, scope formula.Scope, want shape) (e *expression) {
		if err == nil && (source != "" || !want.optional) {
			e, err = newExpression(key, source, scope, want)
		}
		return e
	}
	step := formula.Scope{Lookup: t.lookup(nil), History: &t.history}
	for i, channel := range section.Observation {
		e := add(config.Item("observation", i)+".value", channel.Value, step, shape{})
		if err != nil {
			return err
		}
		t.observation = append(t.observation, e)
		t.spec.Channels = append(t.spec.Channels, sim.Channel{Name: channel.Name, Size: len(e.Data), RateOf: channel.RateOf})
	}
	t.terminated = add("terminated", section.Terminated, step, shape{size: 1, condition: true, optional: true})
	t.catastrophe = add("catastrophe", section.Catastrophe, step, shape{size: 1, condition: true, optional: true})
	step.Lookup = t.lookup(t.ended[:])
	t.reward = add("reward", section.Reward, step, shape{size: 1})

	reset := formula.Scope{Lookup: t.lookup(nil), Random: func() *rand.Rand { return t.rng }}
	t.firstQpos = add("reset.qpos", section.Reset.Qpos, reset, shape{size: len(t.data.Qpos), optional: true})
	t.firstQvel = add("reset.qvel", section.Reset.Qvel, reset, shape{size: len(t.data.Qvel), optional: true})
	return err
}

// lookup offers the model's names, dt and, unless it is nil, ended.
func (t *task) lookup(ended []float64) func([]string) (formula.Value, error) {
	more := map[string][]float64{"dt": {t.spec.Period.Seconds()}}
	if ended != nil {
		more["ended"] = ended
	}
	return func(path []string) (formula.Value, error) {
		values, err := t.data.Lookup(path, more)
		return formula.Value{Data: values, Condition: path[0] == "ended"}, err
	}
}
