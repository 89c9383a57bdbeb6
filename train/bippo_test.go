package train

import (
	"bytes"
	"cmp"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
)

// beliefError is the mean square by which a belief misses the hidden readings of a
// pendulum under random torque. A twin with no loss or noise tells the truth.
func beliefError(t *testing.T, task Task, name string, file []byte) (sum float64) {
	var envs [2]*rollout.Envs
	for i, loss := range []float64{0, 0.5} {
		cfg := task.Sim
		cfg.Belief, cfg.Sensors.Loss = "hold", loss
		if loss == 0 {
			cfg.Sensors.Noise = nil
		}
		e, err := rollout.NewEnvs(cfg, Inputs{}, 1, 7)
		rig.Must(t, err)
		envs[i] = e
		t.Cleanup(func() { rig.Must(t, e.Close()) })
	}
	rig.Must(t, envs[1].BelieveAs(name, file))
	rng := newRandom(1)
	for range 1000 {
		action := []float32{4*rng.Float32() - 2}
		rig.Must(t, cmp.Or(envs[0].Step(action), envs[1].Step(action)))
		for k, truth := range envs[0].Obs {
			sum += math.Pow(float64(envs[1].Obs[k]-truth), 2) / 1000
		}
	}
	return sum
}

func TestFromReadingsWithHolesBIPPOLearnsABeliefThatBeatsEveryBaseline(t *testing.T) {
	miss := map[string]float64{}
	for _, plain := range []string{"false", "true"} {
		task := shipped(t, "pendulum-ppo", "algorithm=bi-ppo", "sensors.loss=0.5", "steps=20000", "bi_ppo.plain="+plain)
		p, err := Open(trained(t, task))
		rig.Must(t, err)
		miss[plain] = beliefError(t, task, "", p.Manifest().BeliefModel)
		miss["hold"], miss["kinematic"] = beliefError(t, task, "hold", nil), beliefError(t, task, "kinematic", nil)
	}
	if t.Log(miss); miss["false"] >= miss["true"] || miss["true"] >= min(miss["hold"], miss["kinematic"])/4 {
		t.Errorf("mean squared errors, by bi_ppo.plain or by belief: %v", miss)
	}
}

func TestFromNoisyReadingsBIPPOLearnsABeliefThatFarBeatsTheKinematicFilter(t *testing.T) {
	task := shipped(t, "pendulum-noisy", "steps=50000")
	p, err := Open(trained(t, task))
	rig.Must(t, err)
	learned := beliefError(t, task, "", p.Manifest().BeliefModel)
	kinematic := beliefError(t, task, "kinematic", nil)
	if learned > kinematic/2.5 {
		t.Errorf("the mean squared error is %v, and the kinematic filter's %v", learned, kinematic)
	}
}

func TestBIPPOAllocatesOnlyWhenItUpdatesItsModel(t *testing.T) {
	trainer := trainerFor(t, "cartpole", "algorithm=bi-ppo", "envs=4", "ppo.horizon=64") // four rollouts to an update of the model
	for range 4 {
		rig.Must(t, trainer.iterate())
	}
	if n := testing.AllocsPerRun(3, func() { rig.Must(t, trainer.iterate()) }); n > 0 {
		t.Errorf("%v allocations for each update", n)
	}
}

func TestBIPPOSurvivesRolloutsThatTeachNothing(t *testing.T) {
	for _, sets := range []string{"sensors.loss=0.999", "max_steps=1", "max_steps=3", "envs=1 ppo.horizon=7", "sensors.outliers.rate=0.05 sensors.outliers.size=100"} {
		trained(t, short(t, "algorithm=bi-ppo fear.factor=0 "+sets))
	}
}

func TestBIPPOReplacesTheTasksBeliefAndSaysSo(t *testing.T) {
	dir, warning := t.TempDir(), ""
	_, err := Run(t.Context(), short(t, "algorithm=bi-ppo belief=hold steps=100"), dir, Options{Warn: func(w string) { warning += w }})
	rig.Must(t, err)
	stored, err := LoadTask(filepath.Join(dir, taskFile))
	if err != nil || stored.Sim.Belief != "" || !strings.Contains(warning, "in the place of the task's hold") {
		t.Errorf("got belief %q, warning %q, %v", stored.Sim.Belief, warning, err)
	}
}

func TestAPolicyResumedWithoutItsLearnerKeepsItsBelief(t *testing.T) {
	task := short(t, everyLearner["bi-ppo"])
	dir := trained(t, task)
	before, err := Open(dir)
	rig.Must(t, cmp.Or(err, os.Remove(filepath.Join(dir, summaryFile))))
	_, err = Run(t.Context(), task, dir, Options{Resume: true})
	rig.Must(t, err)
	if after, err := Open(dir); err != nil || !bytes.Equal(after.Manifest().BeliefModel, before.Manifest().BeliefModel) {
		t.Errorf("the belief changed, or %v", err)
	}
}
