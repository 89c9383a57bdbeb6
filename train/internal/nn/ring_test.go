package nn

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestARingAttendsToExactlyItsLastTokens(t *testing.T) {
	const steps, slots, width = 11, 4, 3
	rng := rand.New(rand.NewPCG(5, 6))
	g, ring := NewGraph(steps), NewRing(slots, width)
	tokens, queries := g.Input("tokens", width), g.Input("queries", width)
	held := Recur([]*Node{g.Input("ring", ring.Cols())}, func(prev []*Node) []*Node {
		return []*Node{ring.Push(prev[0], tokens)}
	})[0]
	attended := ring.Attend(held, queries)
	for _, x := range []*Node{tokens, queries} {
		for i := range x.value {
			x.value[i] = float32(rng.NormFloat64())
		}
	}
	g.ForwardSequences(steps, 1, nil, nil)

	// With four slots, the positions are a sine and a cosine of one turn, and a sine of two.
	token := func(step int) (x [width]float64) {
		if step < 0 {
			return x
		}
		angle := 2 * math.Pi * float64(step) / slots
		for j, position := range [width]float64{math.Sin(angle), math.Cos(angle), math.Sin(2 * angle)} {
			x[j] = float64(tokens.value[step*width+j]) + position
		}
		return x
	}
	for now := range steps {
		var sum [width]float64
		var total float64
		for step := now - slots + 1; step <= now; step++ {
			var score float64
			for j, x := range token(step) {
				score += x * float64(queries.value[now*width+j])
			}
			weight := math.Exp(score / math.Sqrt(width))
			total += weight
			for j, x := range token(step) {
				sum[j] += weight * x
			}
		}
		for j := range sum {
			if got := attended.value[now*width+j]; math.Abs(float64(got)-sum[j]/total) > 1e-5 {
				t.Errorf("step %d, value %d: got %g, want %g", now, j, got, sum[j]/total)
			}
		}
	}
}
