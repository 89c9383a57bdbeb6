package engine

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// Each of the standard's cases has its attributes, integer constants and input
// shapes changed at random, which reaches every operator's checks.
func TestDamagedModelsAreRefusedOrRunButNeverPanic(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	odd := []int64{0, 1, -1, 2, -2, 3, 7, -7, math.MaxInt32, math.MaxInt64, math.MinInt64}
	damage := func(values []int64) {
		if len(values) > 0 && r.IntN(3) == 0 {
			values[r.IntN(len(values))] = odd[r.IntN(len(odd))]
		}
	}
	for _, c := range claimedCases(t) {
		file := c.model.Encode()
		if len(file) > 4096 || slices.ContainsFunc(c.inputs, func(in onnx.Tensor) bool { return product(in.Shape) > 4096 }) {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			defer func() {
				if cause := recover(); cause != nil {
					t.Errorf("panic: %v", cause)
				}
			}()
			for range 20 {
				m, err := onnx.Decode(file)
				if err != nil {
					t.Fatal(err)
				}
				for _, n := range m.Graph.Nodes {
					for i, a := range n.Attributes {
						single := []int64{a.Int}
						damage(single)
						damage(a.Ints)
						n.Attributes[i].Int = single[0]
					}
				}
				for _, weight := range m.Graph.Initializers {
					damage(weight.Ints)
				}
				for i, in := range m.Graph.Inputs {
					if len(in.Dims) > 0 && r.IntN(3) == 0 {
						in.Dims[r.IntN(len(in.Dims))].Size = r.IntN(3)
						m.Graph.Inputs[i].Dims = in.Dims[r.IntN(4)/3:]
					}
				}
				if p, err := Compile(m, Options{}); err == nil {
					for _, in := range p.Inputs() {
						spoil(in)
						damage(in.Ints)
					}
					_ = p.Run() // bad data may be refused
				}
			}
		})
	}
}
