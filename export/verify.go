package export

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/train"
)

const (
	probeCases    = 64
	selfTestCases = 4
	// A policy with memory carries its state through this many cases.
	episodeCases = 16
	// repeats exposes a runtime that carries something from one run to the next.
	repeats = 3
	// tolerance allows for float32 sums taken in another order.
	tolerance = 1e-4
)

// spreads scale the probes, in standard deviations of what training saw. The
// wide ones saturate the clips and the activations.
var spreads = [selfTestCases]float64{0.3, 1, 5, 1000}

// probe returns what the trained network gives for seeded inputs, whose spreads are at most widest.
func probe(policy *train.Policy, widest float64) []policyfile.Case {
	rng := rand.New(rand.NewPCG(0, 0))
	mean, std := policy.Observations()
	cases := make([]policyfile.Case, probeCases)
	for i := range cases {
		if i%episodeCases == 0 {
			policy.Reset()
		}
		obs := slices.Clone(mean)
		for j := range obs {
			obs[j] += std[j] * float32(min(spreads[i%len(spreads)], widest)*rng.NormFloat64())
		}
		cases[i] = policy.Evaluate(obs)
	}
	return cases
}

// verify loads file once, runs every case repeatedly, and returns the worst error.
func verify(r runtime, file []byte, cases []policyfile.Case) (worst float64, err error) {
	defer func() { // onnx-go panics on much that it lacks
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it crashed: %v", cause)
		}
	}()
	infer, err := r.load(file)
	if err != nil {
		return 0, err
	}
	for run := range repeats * len(cases) {
		c := cases[run%len(cases)]
		outputs, err := infer(c.Inputs)
		if err != nil {
			return 0, err
		}
		for port, want := range c.Outputs {
			gap := distance(outputs[port], want)
			if !(gap <= tolerance) {
				return 0, fmt.Errorf("on run %d, output %q is %v, not %v, for inputs %v",
					run+1, port, outputs[port], want, c.Inputs)
			}
			worst = max(worst, gap)
		}
	}
	return worst, nil
}

// distance is the largest difference, as a share of want's largest magnitude or of 1.
// It is NaN or infinite if a value is, or if the sizes differ.
func distance(got, want []float32) float64 {
	if len(got) != len(want) {
		return math.Inf(1)
	}
	gap := 0.0
	scale := 1.0
	for i, w := range want {
		gap = max(gap, math.Abs(float64(got[i]-w)))
		scale = max(scale, math.Abs(float64(w)))
	}
	return gap / scale
}
