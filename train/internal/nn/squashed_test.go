package nn

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestASquashedDensityIsTheNormalsOverTheSlopeOfTheTanhEvenWhereItSaturates(t *testing.T) {
	g := NewGraph(2)
	x := g.Input("x", 4)
	// Outputs of 0, −∞ and +∞ are spreads of 1, e⁻⁵ and e².
	g.Forward(x.Set([]float32{0.3, -1, 0, -100, 50, -200, 0, 100}))
	means, logStds := []float64{0.3, -1, 50, -200}, []float64{0, -5, 0, 2}
	logProb, want, noise := make([]float32, 2), make([]float64, 2), rand.New(rand.NewPCG(1, 2))
	for j, action := range NewSquashed(x).Sample(logProb, rand.New(rand.NewPCG(1, 2))) {
		z := noise.NormFloat64()
		u := means[j] + math.Exp(logStds[j])*z
		want[j/2] += -z*z/2 - logStds[j] - math.Log(2*math.Pi)/2 + 2*math.Log(math.Cosh(u))
		if !(math.Abs(float64(action)-math.Tanh(u)) < 1e-5) {
			t.Errorf("action %d is %v, want %v", j, action, math.Tanh(u))
		}
	}
	for i, got := range logProb {
		if !(math.Abs(float64(got)/want[i]-1) < 1e-5) {
			t.Errorf("row %d has a log-density of %v, want %v", i, got, want[i])
		}
	}
}
