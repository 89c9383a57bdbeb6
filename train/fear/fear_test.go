package fear

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

type network struct{ *nn.MLP }

func (n network) Danger(obs *nn.Node) (logit, score *nn.Node) {
	logit = n.Apply(obs)
	return logit, nn.Sigmoid(logit)
}

func (n network) DangerParams() []*nn.Param { return n.Params() }

// newModel's classifier starts with a score of ½ everywhere.
func newModel(cfg Config) *Model {
	rng := rand.New(rand.NewPCG(1, 2))
	return New(cfg, network{nn.NewMLP("fear", 1, []int{32}, 1, nn.TanhUnits, 0, rng)}, 1, 1, 1<<20, rng)
}

func TestTheLastStatesBeforeACatastropheAreDangerousAndTheRestSafe(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		radius := rapid.IntRange(1, 6).Draw(t, "radius")
		m := newDataset(2, 1, radius, bufferStates, nil)
		var episodes [2][]float32
		var danger, safe []float32
		for step, event := range append(rapid.SliceOfN(rapid.IntRange(0, 11), 20, 60).Draw(t, "events"), 0, 1) {
			env, kind := event%2, event/2
			m.add(env, []float32{float32(step)})
			episodes[env] = append(episodes[env], float32(step))
			if kind > 1 {
				continue
			}
			m.end(env, kind == 1)
			cut := max(len(episodes[env])-kind*radius, 0)
			safe, danger = append(safe, episodes[env][:cut]...), append(danger, episodes[env][cut:]...)
			episodes[env] = nil
		}
		for b, want := range map[*buffer][]float32{&m.safe: safe, &m.danger: danger} {
			got := b.states[:b.held()]
			slices.Sort(got)
			if slices.Sort(want); !slices.Equal(got, want) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}

func TestAFullDangerBufferKeepsEarlyStatesAsOftenAsLateOnes(t *testing.T) {
	d := newDataset(1, 1, 1, 2000, rand.New(rand.NewPCG(1, 2)))
	for i := range 20000 {
		d.add(0, []float32{float32(i)})
		d.end(0, true)
	}
	b := d.danger
	slices.Sort(b.states)
	if early, _ := slices.BinarySearch(b.states, 2000); early < 150 || early > 250 {
		t.Errorf("%d of the first tenth are held, want about 200", early)
	}
}

func TestThePenaltyPhasesInAndIsWholeAtACatastrophe(t *testing.T) {
	m := newModel(Config{Factor: 8, Radius: 1, PhaseIn: 4})
	for _, lambda := range []float32{0, 2, 4, 6, 8, 8} {
		rewards := []float32{1, 1}
		m.Shape(rewards, []float32{0, 0}, []bool{false, true})
		if math.Abs(float64(rewards[0]-(1-lambda/2))) > 1e-5 || rewards[1] != 1-lambda {
			t.Errorf("with λ = %v the rewards are %v", lambda, rewards)
		}
		m.Observe(0, []float32{0}, false, false)
	}
}

func TestThePenaltyPricesACatastropheAndTheFactorEveryOtherStep(t *testing.T) {
	for _, c := range []struct {
		factor, penalty float64
		want            []float32 // of a reward of 1, halfway through the phase-in
	}{
		{factor: 8, penalty: 100, want: []float32{-1, -49}},
		{factor: 8, penalty: 0, want: []float32{-1, 1}},
		{factor: 0, penalty: 100, want: []float32{1, -49}},
	} {
		m := newModel(Config{Factor: c.factor, Penalty: &c.penalty, Radius: 1, PhaseIn: 2})
		m.Observe(0, []float32{0}, false, false)
		rewards := []float32{1, 1}
		m.Shape(rewards, []float32{0, 0}, []bool{false, true})
		if !slices.Equal(rewards, c.want) {
			t.Errorf("factor %v, penalty %v: the rewards are %v, want %v", c.factor, c.penalty, rewards, c.want)
		}
	}
}

func TestFearLearnsWhereTheCliffIsAndFearsNothingWithoutOne(t *testing.T) {
	for cliff, want := range map[bool]float32{true: 1, false: 0} {
		m := newModel(Config{Factor: 1, Radius: 5})
		for step := range 300_000 {
			last := step%50 == 49
			m.Observe(0, []float32{float32(step%50-25) / 12}, last, last && cliff)
		}
		if err := m.Learn(); err != nil {
			t.Fatal(err)
		}
		rewards := []float32{0, 0}
		m.Shape(rewards, []float32{-1, 2}, []bool{false, false})
		if rewards[0] < -0.05 || math.Abs(float64(rewards[1]+want)) > 0.2 {
			t.Errorf("cliff %v: far from and at the edge, the rewards are %v", cliff, rewards)
		}
	}
}
