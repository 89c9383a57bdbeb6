//go:build mujoco

package episode

import (
	"io"
	"math/rand/v2"
	"testing"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/sim"
)

func tuningTask(job rehearsal.Job) sim.Config {
	return sim.Config{Rehearsal: sim.Rehearsal{Model: job.Model, Config: job.Config, Seconds: job.Seconds}}
}

// playTuning acts by gain times the trot's weights until the time limit or a fall, in each of two episodes.
func playTuning(t *testing.T, task sim.Config, gain float32) (meanReward float64, fell bool) {
	tuning, err := NewTuning(task)
	rig.Must(t, err)
	env, err := tuning.NewEnv()
	rig.Must(t, err)
	defer func() { rig.Must(t, env.(io.Closer).Close()) }()
	spec, rng := env.Spec(), rand.New(rand.NewPCG(1, 2))
	obs := make([]float64, spec.Size())
	for range 2 {
		rig.Must(t, env.Reset(rng, obs))
		for range spec.MaxSteps {
			action := make([]float32, len(spec.Low))
			for i, row := range trot() {
				for k, weight := range row {
					action[k] += gain * weight * float32(obs[i])
				}
			}
			outcome, err := env.Step(rng, action, obs)
			rig.Must(t, err)
			if outcome.Catastrophe {
				return meanReward, true
			}
			meanReward += outcome.Reward / float64(2*spec.MaxSteps)
		}
	}
	return meanReward, false
}

func TestALearnerStandsInForThePolicysModel(t *testing.T) {
	task := tuningTask(trotter(t))
	if reward, fell := playTuning(t, task, 1); fell || reward < 0.7 || reward > 1 {
		t.Errorf("with the policy's own weights, the reward is %g a step, and a fall is %v", reward, fell)
	}
	if _, fell := playTuning(t, task, -5); !fell {
		t.Error("the learner's actions did not reach the robot")
	}
}

func TestTheTasksFaultsApplyWithinTheRehearsal(t *testing.T) {
	lossy, shoved := tuningTask(trotter(t)), tuningTask(trotter(t))
	lossy.Sensors.Loss = 1
	shoved.Rehearsal.Faults = []string{"shoves.speed=20", "shoves.interval=1s"}
	for name, task := range map[string]sim.Config{"loss": lossy, "shoves": shoved} {
		if _, fell := playTuning(t, task, 1); !fell {
			t.Errorf("%s had no effect", name)
		}
	}
}

func TestAPolicyThatPlaysAMotionIsNotTuned(t *testing.T) {
	_, err := NewTuning(tuningTask(trotter(t, "policy:\n", "policy:\n  motion: {end: 1s, then: standing}\n")))
	rig.Refused(t, err, "no reward")
}
