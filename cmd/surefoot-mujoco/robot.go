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
	body *physics.Model // the task's model, or a varied copy
	// Saved between turns: MuJoCo's state, the values for prev, and the last observation.
	state, previous, seen []float64
}

func newRobot(t *task) (_ *robot, err error) {
	r := &robot{task: t, body: t.model}
	if t.variation != nil {
		r.body, err = t.model.Copy()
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
	r.history.Load(r.previous)
	return r.observe(obs)
}

// place draws an episode's model and first state.
func (r *robot) place(rng *rand.Rand) error {
	if v := r.variation; v != nil {
		err := r.data.Vary(r.body,
			func() float64 { return v.mass.draw(rng) },
			func() float64 { return v.friction.draw(rng) },
			func() float64 { return v.damping.draw(rng) })
		if err != nil {
			return err
		}
	}
	r.data.Reset()
	for _, values := range [][]float64{r.data.Qpos, r.data.Qvel} {
		for i := range values {
			values[i] += span{-r.resetNoise, r.resetNoise}.draw(rng)
		}
	}
	if err := r.data.Advance(r.body, 0); err != nil || r.firstQpos == nil && r.firstQvel == nil {
		return err
	}
	r.rng = rng
	if err := cmp.Or(r.firstQpos.write(r.data.Qpos), r.firstQvel.write(r.data.Qvel)); err != nil {
		return err
	}
	return r.data.Advance(r.body, 0)
}

func (r *robot) Step(_ *rand.Rand, action []float32, obs []float64) (sim.Outcome, error) {
	r.data.Restore(r.state)
	r.history.Load(r.previous)
	for i, u := range action {
		r.data.Ctrl[i] = float64(u)
	}
	if err := r.data.Advance(r.body, r.frames); errors.Is(err, physics.ErrUnstable) {
		return r.blowUp(obs)
	} else if err != nil {
		return sim.Outcome{}, err
	}
	terminated, terminatedErr := r.terminated.number()
	catastrophe, catastropheErr := r.catastrophe.number()
	r.ended[0] = max(terminated, catastrophe)
	reward, rewardErr := r.reward.number()
	outcome := sim.Outcome{Reward: reward, Terminated: r.ended[0] == 1, Catastrophe: catastrophe == 1}
	r.previous = r.history.Save(r.previous[:0])
	return outcome, cmp.Or(terminatedErr, catastropheErr, rewardErr, r.observe(obs))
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
	r.state, r.seen = r.data.Save(r.state[:0]), append(r.seen[:0], obs...)
	return nil
}

// blowUp ends an episode whose state is lost. A rare one must not cost a long
// run, but frequent ones would teach the policy about the simulator's faults.
func (r *robot) blowUp(obs []float64) (sim.Outcome, error) {
	if r.blowUps++; r.blowUps >= 10 && 100*r.blowUps > r.episodes {
		return sim.Outcome{}, fmt.Errorf("%w in %d of %d episodes; give the model a shorter timestep, more damping or weaker actuators",
			physics.ErrUnstable, r.blowUps, r.episodes)
	}
	copy(obs, r.seen)
	return sim.Outcome{Terminated: true, Catastrophe: true}, nil
}
