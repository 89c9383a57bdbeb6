//go:build mujoco

package episode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/sim"
)

// widestOutput bounds a model's output while it is tuned. The robot file's own limits follow it.
const widestOutput = 1e4

// Tuning makes simulators of rehearsals, in which a learner takes the place of the policy's model.
type Tuning struct{ plan *plan }

// NewTuning prepares a task's rehearsal section, under the task's faults and belief.
func NewTuning(task sim.Config) (*Tuning, error) {
	section := task.Rehearsal
	job := rehearsal.Job{
		Model:    section.Model,
		Config:   section.Config,
		Belief:   task.Belief,
		Episodes: 1,
		Target:   section.Target,
		Seconds:  cmp.Or(section.Seconds, rehearsal.DefaultSeconds),
		Sets:     section.Faults,
	}
	if len(job.Target) == 0 {
		job.Target = rehearsal.DefaultTarget()
	}
	if _, err := os.Stat(job.Model); err != nil {
		return nil, config.Errorf("rehearsal.model", "%w", err)
	}
	_, err := job.Conditions()
	if mistake, ok := errors.AsType[*config.Error](err); ok {
		return nil, config.Errorf("rehearsal.faults", "%w", mistake)
	}
	p, err := newPlan(job)
	if err != nil {
		return nil, fmt.Errorf("the rehearsal of %s: %w", job.Config, err)
	}
	if p.motion > 0 {
		return nil, config.Errorf("rehearsal.config", "its policy plays a motion, and tuning has no reward for following one")
	}
	p.varied = true
	p.Sensors = task.Sensors
	if task.ActionDelay > 0 {
		p.ActionDelay = &task.ActionDelay
	}
	p.cfg.Action.Plan = 0 // a plan would ask the learner to act on ticks that never happen
	return &Tuning{p}, nil
}

// NewEnv returns one robot. Close it when done.
func (t *Tuning) NewEnv() (sim.Env, error) {
	p := t.plan
	r, err := newRobot(p)
	if err != nil {
		return nil, err
	}
	if !r.base.Floats() {
		return nil, fmt.Errorf("%s has no free joint, and tuning is paid only for staying up and for following a velocity", p.Model)
	}
	env := &tuningEnv{plan: p, robot: r}
	inputs, outputs, err := env.newEpisode(0)
	env.spec = sim.Spec{
		Period:   p.period,
		Channels: []sim.Channel{{Name: "input", Size: inputs}},
		Low:      slices.Repeat([]float32{-widestOutput}, outputs),
		High:     slices.Repeat([]float32{widestOutput}, outputs),
		MaxSteps: int(p.ticks(settleTime + p.walkTime() + 2*settleTime)),
	}
	return env, err
}

// tuningEnv plays an episode as a coroutine, which pauses whenever the policy needs its model.
type tuningEnv struct {
	plan  *plan
	robot *robot
	spec  sim.Spec

	episode       *episode
	input, output []float32 // the policy's own, during a pause
	pause         func()
	resume        func() (struct{}, bool) // false once the episode has ended
	stop          func()
	ending        error // why it ended
}

func (v *tuningEnv) Spec() sim.Spec { return v.spec }

func (v *tuningEnv) newEpisode(stream uint64) (inputs, outputs int, err error) {
	v.episode, err = newEpisode(v.plan, v.robot, stream)
	if err != nil {
		return 0, 0, err
	}
	return v.episode.controller.SubstituteModel(func(input, output []float32) {
		v.input, v.output = input, output
		v.pause()
	})
}

// play is the coroutine: a rehearsal's episode, whose walks go on until it falls or is stopped.
func (v *tuningEnv) play(yield func(struct{}) bool) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	v.pause = func() {
		if ctx.Err() == nil && !yield(struct{}{}) {
			cancel()
		}
	}
	err := v.episode.start(ctx)
	if err == nil {
		err = v.episode.run(ctx, resting, settleTime)
	}
	for err == nil {
		err = v.episode.walk(ctx)
	}
	v.ending = err
}

func (v *tuningEnv) Reset(rng *rand.Rand, obs []float64) error {
	_ = v.Close() // which cannot fail
	if _, _, err := v.newEpisode(rng.Uint64()); err != nil {
		return err
	}
	v.resume, v.stop = iter.Pull(v.play)
	_, paused := v.resume()
	if !paused {
		return errors.Join(errors.New("the robot was never armed"), v.ending)
	}
	v.observe(obs)
	return nil
}

// Step counts as a catastrophe whatever a rehearsal counts as a fall.
func (v *tuningEnv) Step(_ *rand.Rand, action []float32, obs []float64) (sim.Outcome, error) {
	copy(v.output, action)
	_, paused := v.resume()
	v.observe(obs)
	switch {
	case paused:
		return sim.Outcome{Reward: v.reward()}, nil
	case isFall(v.ending):
		return sim.Outcome{Catastrophe: true}, nil
	}
	return sim.Outcome{}, v.ending
}

func (v *tuningEnv) observe(obs []float64) {
	for k, x := range v.input {
		obs[k] = float64(x)
	}
}

// reward is 1 for a robot that moves as it is told to, and falls to a quarter as it misses.
func (v *tuningEnv) reward() float64 {
	const (
		staying, moving, turning = 0.25, 0.5, 0.25
		tolerance                = 0.5 // m/s or rad/s
	)
	closeness := func(miss float64) float64 { return math.Exp(-miss * miss / (tolerance * tolerance)) }
	made, told := levelVelocity(v.robot.base), v.robot.target
	return staying + moving*closeness(math.Hypot(made[0]-told[0], made[1]-told[1])) + turning*closeness(made[2]-told[2])
}

// Close ends the episode under way.
func (v *tuningEnv) Close() error {
	if v.stop != nil {
		v.stop()
	}
	return nil
}
