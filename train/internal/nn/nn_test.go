package nn

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"
)

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestAdamFollowsThePapersAlgorithmAfterClipping(t *testing.T) {
	p := NewParam("p", 1)
	adam := NewAdam([]*Param{p}, 2)
	var want, m, v float64
	for i, g := range []float64{1, -0.5, 30, 1e-3, -7} {
		p.Grad[0] += float32(g)
		if err := adam.Step(0.1); err != nil {
			t.Fatal(err)
		}
		g, n := min(max(g, -2), 2), float64(i+1)
		m, v = 0.9*m+0.1*g, 0.999*v+0.001*g*g
		want -= 0.1 * m / (1 - math.Pow(0.9, n)) / (math.Sqrt(v/(1-math.Pow(0.999, n))) + 1e-8)
		near(t, "the parameter", float64(p.Value[0]), want, 1e-5)
	}
}

func TestAdamLeavesParametersAloneWhenAGradientIsNotFinite(t *testing.T) {
	p := NewParam("p", 2)
	p.Grad[0], p.Grad[1] = 1, float32(math.NaN())
	if err := NewAdam([]*Param{p}, 0).Step(0.1); !errors.Is(err, ErrNotFinite) || p.Value[0] != 0 {
		t.Errorf("got %v, and parameters %v", err, p.Value)
	}
}

func TestNormalizerHasTheMomentsOfAllRowsHoweverTheyAreSplit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := NewNormalizer(2)
		var column []float64
		for _, batch := range rapid.SliceOfN(rapid.SliceOfN(rapid.Float32Range(-100, 100), 1, 9), 1, 5).Draw(t, "batches") {
			var rows []float32
			for _, v := range batch {
				rows, column = append(rows, 7, v), append(column, float64(v))
			}
			n.Observe(rows)
		}
		mean, variance := stat.PopMeanVariance(column, nil)
		if len(column) == 1 {
			variance = 0
		}
		if m := n.Moments(); !(math.Abs(m.Mean[1]-mean) < 1e-9 && math.Abs(m.Variance[1]-variance) < 1e-7) {
			t.Fatalf("got %+v, want mean %v and variance %v", m, mean, variance)
		}
	})
}

func TestNormalizerStandardisesAndClips(t *testing.T) {
	n, g := NewNormalizer(1), NewGraph(3)
	x := g.Input("x", 1)
	y := n.Apply(x)
	n.Observe([]float32{3, 7})
	g.Forward(x.Set([]float32{9, 1e30, -1e30}))
	if want := []float32{2, 10, -10}; !slices.Equal(y.Value(), want) {
		t.Errorf("got %v, want %v", y.Value(), want)
	}
}

func TestCategoricalDrawsEachActionAsOftenAsItsProbability(t *testing.T) {
	const rows = 20000
	want := []float64{0.1, 0.6, 0.3}
	g := NewGraph(rows)
	logits := g.Input("logits", 3)
	for i := range logits.value {
		logits.value[i] = float32(100 + math.Log(want[i%3]))
	}
	g.Forward(rows)
	actions, logProb, share := make([]float32, rows), make([]float32, rows), make([]float64, 3)
	c := NewCategorical(logits)
	c.Sample(actions, logProb, rand.New(rand.NewPCG(1, 2)))
	for _, a := range actions {
		share[int(a)] += 1.0 / rows
	}
	for a := range want {
		near(t, "an action's share", share[a], want[a], 0.015)
	}
	near(t, "the log-probability", float64(logProb[0]), math.Log(want[int(actions[0])]), 1e-4)
	near(t, "the entropy", float64(c.LogProb(logProb, actions)), stat.Entropy(want), 1e-3)
}

func TestGaussianAgreesWithGonum(t *testing.T) {
	const rows = 20000
	want := distuv.Normal{Mu: 2, Sigma: 0.5}
	g, logStd := NewGraph(rows), NewParam("log_std", 1)
	mean := g.Input("mean", 1)
	tile(mean.value, []float32{2})
	logStd.Value[0] = -math.Ln2
	g.Forward(rows)
	actions, logProb, drawn := make([]float32, rows), make([]float32, rows), make([]float64, rows)
	d := NewGaussian(mean, logStd)
	d.Sample(actions, logProb, rand.New(rand.NewPCG(1, 2)))
	for i, a := range actions {
		drawn[i] = float64(a)
	}
	near(t, "the mean", stat.Mean(drawn, nil), want.Mu, 0.015)
	near(t, "the spread", stat.StdDev(drawn, nil), want.Sigma, 0.015)
	near(t, "the log-probability", float64(logProb[0]), want.LogProb(drawn[0]), 1e-4)
	near(t, "the entropy", float64(d.LogProb(logProb, actions)), want.Entropy(), 1e-5)
}

func TestClippedSurrogateStopsRewardingARatioPastTheClip(t *testing.T) {
	// Ratios 2, 2, ½, ½ give min(2, 1.2), min(−2, −1.2), min(½, 0.8), min(−½, −0.8).
	logProb, grad := []float32{math.Ln2, math.Ln2, -math.Ln2, -math.Ln2}, make([]float32, 4)
	loss := ClippedSurrogate(grad, logProb, make([]float32, 4), []float32{1, -1, 1, -1}, 0.2, nil)
	near(t, "the loss", float64(loss), -(1.2-2+0.5-0.8)/4, 1e-5)
	for i, want := range []float64{0, 2.0 / 4, -0.5 / 4, 0} {
		near(t, "the gradient", float64(grad[i]), want, 1e-5)
	}
}
