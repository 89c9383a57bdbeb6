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
	frames     int // MuJoCo's steps in each of ours
	resetNoise float64
	settle     int        // MuJoCo's steps before an episode
	variation  *variation // nil if every episode has the same model

	observation                     []*expression
	reward, terminated, catastrophe *expression
	firstQpos, firstQvel, until     *expression
	drawGoal                        *expression

	history formula.History
	ended   [1]float64 // what the reward knows as ended
	goal    []float64  // of the robot whose turn it is
	rng     *rand.Rand // of the robot that is being reset

	episodes, blowUps int
}

func newTask(section sim.MuJoCo) (*task, error) {
	if err := section.Check(); err != nil {
		return nil, err
	}
	t := &task{frames: cmp.Or(section.FrameSkip, 1), resetNoise: section.ResetNoise, settle: section.Reset.Settle}
	err := t.load(section.Model)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, config.Errorf("model", "there is no file %s; name one with --set mujoco.model=PATH", section.Model)
	}
	if err != nil {
		return nil, config.Errorf("model", "%w", err)
	}
	t.variation, err = newVariation(section.Randomise, t.model.Joints())
	if err != nil {
		return nil, err
	}
	if err := t.compile(section); err != nil {
		return nil, err
	}
	return t, nil
}

// load reads the model, and takes the period and the actions' bounds from it.
func (t *task) load(path string) (err error) {
	t.model, err = physics.Load(path)
	if err != nil {
		return err
	}
	seconds := t.model.Timestep() * float64(t.frames)
	t.spec.Period = time.Duration(math.Round(seconds * float64(time.Second)))
	t.spec.MaxSteps = defaultMaxSteps
	t.spec.Low, t.spec.High, err = t.model.Bounds()
	if err != nil {
		return err
	}
	t.data, err = physics.NewData(t.model)
	return err
}

// compile compiles the section's expressions. An optional one that is left out stays nil.
func (t *task) compile(section sim.MuJoCo) error {
	step := formula.Scope{Lookup: t.lookup(nil), History: &t.history}
	reward := formula.Scope{Lookup: t.lookup(t.ended[:]), History: &t.history}
	reset := formula.Scope{Lookup: t.lookup(nil), Random: func() *rand.Rand { return t.rng }}

	var err error
	t.drawGoal, err = newExpression("goal", section.Goal, reset, shape{optional: true})
	if err != nil {
		return err
	}
	if t.drawGoal != nil {
		t.goal = make([]float64, len(t.drawGoal.Data))
	}

	for i, channel := range section.Observation {
		e, err := newExpression(config.Item("observation", i)+".value", channel.Value, step, shape{})
		if err != nil {
			return err
		}
		t.observation = append(t.observation, e)
		described := sim.Channel{Name: channel.Name, Size: len(e.Data), RateOf: channel.RateOf}
		t.spec.Channels = append(t.spec.Channels, described)
	}

	ending := shape{size: 1, condition: true, optional: true}
	t.terminated, err = newExpression("terminated", section.Terminated, step, ending)
	if err != nil {
		return err
	}
	t.catastrophe, err = newExpression("catastrophe", section.Catastrophe, step, ending)
	if err != nil {
		return err
	}
	t.reward, err = newExpression("reward", section.Reward, reward, shape{size: 1})
	if err != nil {
		return err
	}
	t.until, err = newExpression("reset.until", section.Reset.Until, reset, ending)
	if err != nil {
		return err
	}
	positions := shape{size: len(t.data.Qpos), optional: true}
	t.firstQpos, err = newExpression("reset.qpos", section.Reset.Qpos, reset, positions)
	if err != nil {
		return err
	}
	velocities := shape{size: len(t.data.Qvel), optional: true}
	t.firstQvel, err = newExpression("reset.qvel", section.Reset.Qvel, reset, velocities)
	return err
}

// lookup offers the model's names, dt, any goal and, unless it is nil, ended.
func (t *task) lookup(ended []float64) func([]string) (formula.Value, error) {
	more := map[string][]float64{"dt": {t.spec.Period.Seconds()}}
	if ended != nil {
		more["ended"] = ended
	}
	return func(path []string) (formula.Value, error) {
		if t.goal != nil {
			more["goal"] = t.goal
		}
		values, err := t.data.Lookup(path, more)
		return formula.Value{Data: values, Condition: path[0] == "ended"}, err
	}
}
