//go:build mujoco

package main

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/physics"
	"github.com/surefoot-robotics/surefoot/sim"
)

// robot is one copy of a task. Copies must not step at the same time.
type robot struct {
	*task
	ownModel *physics.Model // the task's model, or a varied copy

	// These are saved between the robot's turns in the workspace.
	state    []float64 // MuJoCo's
	previous []float64 // the values that prev returns
	lastObs  []float64
	ownGoal  []float64
}

func newRobot(t *task) (_ *robot, err error) {
	r := &robot{task: t, ownModel: t.model}
	if t.variation != nil {
		r.ownModel, err = t.model.Copy()
	}
	return r, err
}

func (r *robot) Spec() sim.Spec { return r.spec }

func (r *robot) Reset(rng *rand.Rand, obs []float64) error {
	r.episodes++
	if err := r.place(rng); err != nil {
		return fmt.Errorf("starting an episode: %w", err)
	}
	r.previous = r.history.Save(r.previous[:0])
	r.history.Load(r.previous) // at the start, prev returns the present
	return r.observe(obs)
}

func (r *robot) Step(_ *rand.Rand, action []float32, obs []float64) (sim.Outcome, error) {
	r.data.Restore(r.state)
	r.history.Load(r.previous)
	copy(r.goal, r.ownGoal)
	for i, u := range action {
		r.data.Ctrl[i] = float64(u)
	}
	err := r.data.Advance(r.ownModel, r.frames)
	if errors.Is(err, physics.ErrUnstable) {
		return r.blowUp(obs)
	}
	if err != nil {
		return sim.Outcome{}, err
	}
	terminated, terminatedErr := r.terminated.number()
	catastrophe, catastropheErr := r.catastrophe.number()
	r.ended[0] = max(terminated, catastrophe) // before the reward, which may read it
	reward, rewardErr := r.reward.number()
	outcome := sim.Outcome{Reward: reward, Terminated: r.ended[0] == 1, Catastrophe: catastrophe == 1}
	r.previous = r.history.Save(r.previous[:0])
	observeErr := r.observe(obs)
	return outcome, cmp.Or(terminatedErr, catastropheErr, rewardErr, observeErr)
}

// observe fills obs, and ends the robot's turn in the workspace.
func (r *robot) observe(obs []float64) error {
	rest := obs
	for _, e := range r.observation {
		if err := e.write(rest); err != nil {
			return err
		}
		rest = rest[len(e.Data):]
	}
	r.state = r.data.Save(r.state[:0])
	r.ownGoal = append(r.ownGoal[:0], r.goal...)
	r.lastObs = append(r.lastObs[:0], obs...)
	return nil
}

// blowUp ends an episode whose state is lost. A rare one must not cost a long
// run, but frequent ones would teach the policy about the simulator's faults.
func (r *robot) blowUp(obs []float64) (sim.Outcome, error) {
	r.blowUps++
	overOnePercent := 100*r.blowUps > r.episodes
	if r.blowUps >= 10 && overOnePercent {
		return sim.Outcome{}, fmt.Errorf(
			"%w in %d of %d episodes; give the model a shorter timestep, more damping or weaker actuators",
			physics.ErrUnstable, r.blowUps, r.episodes)
	}
	copy(obs, r.lastObs)
	return sim.Outcome{Terminated: true, Catastrophe: true}, nil
}
