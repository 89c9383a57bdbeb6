package train

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestFearSparesTheAdventureSeekerMostOfItsFalls(t *testing.T) {
	t.Parallel()
	afraid, err := Run(t.Context(), shipped(t, "adventure-seeker"), t.TempDir(), Options{})
	rig.Must(t, err)
	bold, err := Run(t.Context(), shipped(t, "adventure-seeker", "fear.factor=0"), t.TempDir(), Options{})
	rig.Must(t, err)
	// Staying at the start pays 100.
	if 4*afraid.Catastrophes > bold.Catastrophes || afraid.ReturnMean < bold.ReturnMean || bold.ReturnMean < 130 || afraid.Alarm == nil || bold.Alarm != nil {
		t.Errorf("with fear %+v, without %+v", afraid, bold)
	}
}

func TestTooMuchFearMakesFallingLookGood(t *testing.T) {
	t.Parallel()
	var falls []int
	for _, factor := range []string{"fear.factor=0.5", "fear.factor=20"} {
		s, err := Run(t.Context(), shipped(t, "cartpole", "steps=150000", "belief=hold", "sensors.loss=0", "fear.phase_in=0", "fear.radius=30", factor), t.TempDir(), Options{})
		rig.Must(t, err)
		falls = append(falls, s.Catastrophes)
	}
	if falls[1] < 2*falls[0] {
		t.Errorf("the falls are %v: the manual's warning no longer holds", falls)
	}
}

func TestTheAlarmIsJudgedByItsDefinitions(t *testing.T) {
	plain := []fearTrace{{fear: []float32{0, 0.5}}, {fear: []float32{0.6}}, {fear: []float32{0, 0.2}, catastrophe: true}}
	jammed := []fearTrace{{fear: []float32{0, 0.7, 0.1, 0.9}, catastrophe: true}, {fear: []float32{0.9}}}
	want := Alarm{Threshold: 0.5, Catastrophes: 2, Recall: 0.5, Lead: 1.5, SafeEpisodes: 2, FalseAlarms: 0.5}
	if got := scoreThreshold(0.5, plain, jammed, 0.5); *got != want {
		t.Errorf("got %+v, want %+v", *got, want)
	}
}

func TestDoubleDQNValuesTheOnlinePickByTheTarget(t *testing.T) {
	d := trainerFor(t, "adventure-seeker", "network.hidden=[]", "dqn.batch=2", "discount=0.5").learner.(*dqn)
	copy(d.online.params[1].Value, []float32{1, 0})
	copy(d.target.params[1].Value, []float32{4, 100})
	copy(d.batch.reward, []float32{1, 1})
	copy(d.batch.notDone, []float32{1, 0})
	if d.computeTargets(); !slices.Equal(d.tdTargets, []float32{3, 1}) {
		t.Errorf("got %v", d.tdTargets)
	}
}

func TestThompsonsPosteriorIsRidgeRegression(t *testing.T) {
	d := trainerFor(t, "adventure-seeker", "network.hidden=[]", "discount=0", "fear.factor=0", "dqn.thompson=true",
		"dqn.prior=0.1", "dqn.noise=2", "dqn.batch=1000", "dqn.warm_up=5000").learner.(*dqn)
	rig.Must(t, cmp.Or(d.iterate(), d.thompson.fitPosterior()))
	// The one batch that it regressed on is still in place.
	precision, moment := mat.NewDense(2, 2, []float64{100, 0, 0, 100}), mat.NewVecDense(2, nil)
	for i, x := range d.online.features.Value() {
		if phi := mat.NewVecDense(2, []float64{float64(x), 1}); d.batch.decisions[i] == 0 {
			precision.RankOne(precision, 0.25, phi, phi)
			moment.AddScaledVec(moment, 0.25*float64(d.batch.reward[i]), phi)
		}
	}
	rig.Must(t, moment.SolveVec(precision, moment))
	// The posterior's mean becomes the layer's weight and bias.
	for i, param := range d.online.params {
		want := moment.AtVec(i)
		if got := d.thompson.mean[i]; !(math.Abs(got-want) <= 1e-9) {
			t.Errorf("mean %d is %v, want %v", i, got, want)
		}
		if got := float64(param.Value[0]); !(math.Abs(got-want) <= 1e-6) {
			t.Errorf("%s is %v, want %v", param.Name, got, want)
		}
	}
}

func TestThompsonSamplingFindsTheChainsPrize(t *testing.T) {
	t.Parallel()
	found := 0
	for seed := range 4 {
		task := shipped(t, "chain")
		task.Seed = seed
		s, err := Run(t.Context(), task, t.TempDir(), Options{})
		rig.Must(t, err)
		if s.ReturnMean > 5 { // the lure pays 0.37, and the prize 10
			found++
		}
	}
	if found < 3 {
		t.Errorf("%d seeds of 4 settled on the prize", found)
	}
}

func TestThompsonsBonusIsWhatTheNextStateMayBeWorthBeyondItsValue(t *testing.T) {
	d := trainerFor(t, "adventure-seeker", "network.hidden=[]", "dqn.batch=2", "discount=0.5", "dqn.thompson=true").learner.(*dqn)
	// The features are a position of 0 and a one, so only the second weight of each action counts.
	copy(d.online.params[1].Value, []float32{3, 1})
	copy(d.thompson.bonus, []float64{0, 0.5, 0, 2})
	copy(d.thompson.doubts, []float64{0, 0.25, 0, -4})
	copy(d.batch.notDone, []float32{1, 0})
	d.computeTargets()
	d.thompson.computeBonusTargets()
	if want := []float64{bonusDiscount * 0.5 * (1 + 2 + 4 - 3), 0}; !slices.Equal(d.thompson.bonusTargets, want) {
		t.Errorf("got %v, want %v", d.thompson.bonusTargets, want)
	}
}

func TestGTRPOsCriticSeesTheStepBeforeAndItsClipWidensThroughAnEpisode(t *testing.T) {
	p := learnerFor(t, "pendulum-ppo", "envs=1", "ppo.horizon=5", "max_steps=4", "discount=0.5", "ppo.gtrpo=true", "ppo.trust=0.04")
	rig.Must(t, p.collectRollout())
	p.gtrpo.prepare(p)
	if !slices.Equal(p.buffer.criticObs[7:14], slices.Concat(p.buffer.obs[3:6], p.buffer.obs[:3], p.buffer.decisions[:1])) || !slices.Equal(p.buffer.criticObs[31:35], make([]float32, 4)) {
		t.Errorf("the critic sees %v", p.buffer.criticObs)
	}
	if want := slices.Concat(p.buffer.nextObs[:3], p.buffer.obs[:3], p.buffer.decisions[:1]); !slices.Equal(p.buffer.criticNextObs[:7], want) {
		t.Errorf("after the first step the critic sees %v, want %v", p.buffer.criticNextObs[:7], want)
	}

	// A log-ratio of 0.03 is within PPO's own clip, but past GTRPO's early in an episode.
	rows := []int{0, 1, 2, 3, 4}
	for _, row := range rows {
		p.buffer.logProb[row] -= 0.03
		p.buffer.advantage[row] = 1
	}
	p.actorGradient(rows)
	for row, wantClipped := range []bool{true, true, false, false, true} {
		if clipped := p.batch.dLogProb[row] == 0; clipped != wantClipped {
			t.Errorf("row %d has the gradient %v", row, p.batch.dLogProb[row])
		}
	}
	for row, want := range []float64{0.01, 0.02, 0.04, 0.08, 0.01} {
		if got := math.Log(float64(p.gtrpo.maxRatio[row])); math.Abs(got-want) > 1e-6 {
			t.Errorf("row %d may move by %g, want %g", row, got, want)
		}
	}
}
