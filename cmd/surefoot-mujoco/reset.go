//go:build mujoco

package main

import (
	"cmp"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// maxStarts is how often an episode's start is drawn before reset.until is given up.
const maxStarts = 1000

// place draws an episode's model, and then its goal and first state until they are acceptable.
func (r *robot) place(rng *rand.Rand) error {
	r.rng = rng
	if v := r.variation; v != nil {
		err := r.data.Vary(r.ownModel,
			func() float64 { return v.mass.draw(rng) },
			func() float64 { return v.friction.draw(rng) },
			func(dof int) float64 { return v.dampingOf(dof).draw(rng) })
		if err != nil {
			return err
		}
	}
	for range maxStarts {
		if err := r.drawStart(); err != nil || r.until == nil {
			return err
		}
		holds, err := r.until.number()
		if err != nil || holds == 1 {
			return err
		}
	}
	return config.Errorf("mujoco.reset.until", "held for none of %d starts", maxStarts)
}

func (r *robot) drawStart() error {
	r.data.Reset()
	noise := span{-r.resetNoise, r.resetNoise}
	for _, values := range [][]float64{r.data.Qpos, r.data.Qvel} {
		for i := range values {
			values[i] += noise.draw(r.rng)
		}
	}
	// The reset's expressions may read what MuJoCo derives from this state.
	if err := r.data.Advance(r.ownModel, 0); err != nil {
		return err
	}
	goalErr := r.drawGoal.write(r.goal)
	qposErr := r.firstQpos.write(r.data.Qpos)
	qvelErr := r.firstQvel.write(r.data.Qvel)
	if err := cmp.Or(goalErr, qposErr, qvelErr); err != nil {
		return err
	}
	if r.firstQpos == nil && r.firstQvel == nil && r.settle == 0 {
		return nil
	}
	return r.data.Advance(r.ownModel, r.settle)
}
