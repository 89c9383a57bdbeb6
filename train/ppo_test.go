package train

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"
)

func shipped(t testing.TB, name string, sets ...string) Task {
	t.Helper()
	task, err := LoadTask("../configs/tasks/"+name+".yaml", sets...)
	if err != nil {
		t.Fatal(err)
	}
	return task
}

func trainerFor(t testing.TB, name string, sets ...string) *trainer {
	t.Helper()
	trainer, err := newTrainer(shipped(t, name, sets...), "")
	if err != nil {
		t.Fatal(err)
	}
	return trainer
}

func learnerFor(t testing.TB, name string, sets ...string) *ppo {
	t.Helper()
	return trainerFor(t, name, sets...).learner.(*ppo)
}

func TestPPOLearnsBothKindsOfAction(t *testing.T) {
	// Random play scores about 22 on the cart-pole and −1200 on the pendulum.
	for name, least := range map[string]float64{"cartpole": 150, "pendulum-ppo": -250} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, err := Run(t.Context(), shipped(t, name, "steps=307200"), t.TempDir(), Options{})
			if err != nil || s.ReturnMean < least {
				t.Errorf("the return is %v (%v), want at least %v", s.ReturnMean, err, least)
			}
		})
	}
}

func TestAdvantagesStopAtAnEpisodesEnd(t *testing.T) {
	p := learnerFor(t, "cartpole", "envs=1", "ppo.horizon=5", "discount=0.5", "ppo.lambda=0.5")
	p.buffer.rows = 5
	p.buffer.reward = []float32{1, 1, 1, 1, 1}
	p.buffer.value, p.buffer.nextValue = []float32{2, 4, 1, 2, 3}, []float32{4, 0, 2, 8, 6}
	p.buffer.terminated[1], p.buffer.truncated[3] = true, true
	p.buffer.estimateAdvantages(p.task.Discount, p.task.PPO.Lambda)
	// The errors r + γV′ − V are 1, −3, 1, 3, 1; each passes back a quarter.
	if want := []float32{0.25, -3, 1.75, 3, 1}; !slices.Equal(p.buffer.advantage, want) {
		t.Errorf("got %v, want %v", p.buffer.advantage, want)
	}
}

func TestATimeLimitIsValuedByTheTrueLastObservationAndAFallAtNothing(t *testing.T) {
	p := learnerFor(t, "cartpole", "envs=3", "ppo.horizon=100", "max_steps=15", "sensors.loss=0", "sensors.noise=0", "belief=hold")
	if err := p.collectRollout(); err != nil {
		t.Fatal(err)
	}
	p.estimateValues()
	if !slices.Contains(p.buffer.terminated, true) || !slices.Contains(p.buffer.truncated, true) {
		t.Fatal("the rollout lacks one kind of ending")
	}
	for row := range p.buffer.rows {
		// By the simulator's Euler step; a fresh episode's observation would not fit.
		obs, next := p.buffer.obs[row*4:], p.buffer.nextObs[row*4:]
		if gap := next[2] - obs[2] - 0.02*obs[3]; math.Abs(float64(gap)) > 1e-6 {
			t.Fatalf("row %d: %v does not follow from %v", row, next[:4], obs[:4])
		}
		want := []float32{0}
		if !p.buffer.terminated[row] {
			p.criticValues(want, next)
		}
		if math.Abs(float64(p.buffer.nextValue[row]-want[0])) > 1e-5 {
			t.Errorf("row %d leads to a value of %v, want %v", row, p.buffer.nextValue[row], want[0])
		}
	}
}

func TestFearShapesRewardsButNotTheReportedReturn(t *testing.T) {
	p := learnerFor(t, "cartpole", "fear.factor=3", "fear.phase_in=0")
	if err := p.iterate(); err != nil {
		t.Fatal(err)
	}
	if got := p.buffer.reward[slices.Index(p.buffer.catastrophe, true)]; got != 1-3 {
		t.Errorf("a catastrophe's reward is %v", got)
	}
	if s := p.env.score(); s.ReturnMean != s.LengthMean || s.Catastrophes == 0 {
		t.Errorf("the cart-pole pays 1 a step, but the score is %+v", s)
	}
}

func TestTheSavedPolicyDecidesAsTheLearnerDid(t *testing.T) {
	trainer := trainerFor(t, "cartpole", "envs=4")
	p := trainer.learner.(*ppo)
	folder, err := openFolder(t.TempDir(), trainer, Options{})
	if err != nil {
		t.Fatal(err)
	}
	if err := cmp.Or(p.iterate(), p.iterate(), folder.save(trainer), folder.close()); err != nil {
		t.Fatal(err)
	}
	policy, err := Open(folder.dir)
	if err != nil {
		t.Fatal(err)
	}
	p.actor.Forward(p.actor.obs.Set(p.buffer.obs[:4]))
	if got := policy.Evaluate(p.buffer.obs[:4]).Outputs["scores"]; !slices.Equal(got, p.actor.out.Value()) {
		t.Errorf("got %v, want %v", got, p.actor.out.Value())
	}
}

func TestAContinuousDecisionSpansItsBounds(t *testing.T) {
	w := learnerFor(t, "pendulum-ppo", "envs=4")
	w.nets.Low, w.nets.High = []float32{1}, []float32{5}
	got := newVecEnv(w.env.Envs, w.nets).physicalActions([]float32{-9, 0, 0.5, 9})
	if want := []float32{1, 3, 4, 5}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func BenchmarkPPOIteration(b *testing.B) {
	for _, name := range []string{"cartpole", "pendulum-ppo"} {
		b.Run(name, func(b *testing.B) {
			p := learnerFor(b, name, fmt.Sprint("steps=", 1<<30))
			b.ReportAllocs()
			for b.Loop() {
				if err := p.iterate(); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(p.env.steps)/b.Elapsed().Seconds(), "steps/s")
		})
	}
}
