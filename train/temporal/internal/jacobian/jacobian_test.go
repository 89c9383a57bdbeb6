package jacobian

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestEveryTranslationAgreesWithCentralDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	random := func(n int) (values []float32) {
		for range n {
			values = append(values, float32(rng.NormFloat64()))
		}
		return values
	}
	type builder = *onnx.Builder
	axis := onnx.IntAttr("axis", 1)
	cell := func(op string, gates int, attributes ...onnx.Attribute) func(builder, string, string) string {
		return func(b builder, x, y string) string {
			x, y = b.Node("Reshape", x, b.Ints(1, 1, 3)), b.Node("Reshape", y, b.Ints(1, 1, 3))
			inputs := []string{x, b.Constant(random(9*gates), 1, 3*gates, 3), b.Constant(random(9*gates), 1, 3*gates, 3), b.Constant(random(6*gates), 1, 6*gates), "", y}
			if op == "LSTM" {
				inputs = append(inputs, b.Node("Mul", x, y))
			}
			return b.NodeWith(op, inputs, append(attributes, onnx.IntAttr("hidden_size", 3))...)
		}
	}
	cases := map[string]func(b builder, x, y string) string{
		"GRU": cell("GRU", 3), "PyTorch's GRU": cell("GRU", 3, onnx.IntAttr("linear_before_reset", 1)), "LSTM": cell("LSTM", 4),
		"Gemm": func(b builder, x, y string) string {
			return b.NodeWith("Gemm", []string{x, b.Constant(random(9), 3, 3), y}, onnx.IntAttr("transB", 1), onnx.FloatAttr("alpha", 2))
		},
		"Clip": func(b builder, x, _ string) string {
			return b.Node("Clip", x, b.Constant([]float32{-0.5}), b.Constant([]float32{float32(math.Inf(1))}))
		},
		"Concat":    func(b builder, x, y string) string { return b.NodeWith("Concat", []string{y, x, y}, axis) },
		"Gather":    func(b builder, x, _ string) string { return b.NodeWith("Gather", []string{x, b.Ints(2, 2, 0)}, axis) },
		"broadcast": func(b builder, x, y string) string { return b.Node("Mul", x, b.Node("Transpose", y)) },
		"square":    func(b builder, x, _ string) string { return b.Node("Mul", x, x) },
	}
	for _, op := range []string{"Tanh", "Sigmoid", "Softplus", "Exp", "Neg", "Abs", "Sin", "Cos", "Relu", "LeakyRelu", "Elu"} {
		cases[op] = func(b builder, x, _ string) string { return b.Node(op, x) }
	}
	for _, op := range []string{"Log", "Sqrt", "Reciprocal"} {
		cases[op] = func(b builder, x, _ string) string { return b.Node(op, b.Node("Exp", x)) }
	}
	for op := range binary {
		cases[op] = func(b builder, x, y string) string { return b.Node(op, x, b.Node("Exp", y)) }
	}
	sample := [][]float32{{-1, 0.3, 2, 0.4, -2, 0.1}, {0.7, -0.2, -1.5, -1, 1, 0.6}}
	for name, build := range cases {
		b := onnx.NewBuilder(name)
		b.Output("z", build(b, b.Input("x", 1, 3), b.Input("y", 1, 3)))
		model := b.Model()
		model.Graph.Outputs[0].Dims = nil
		program, err := engine.Compile(model, engine.Options{})
		rig.Must(t, err)
		f, err := New(model, program.Inputs(), program.Outputs(), sample)
		if rig.Must(t, err); f.Fallback != nil {
			t.Errorf("%s: %v", name, f.Fallback)
			continue
		}
		got, want := make([]float32, f.Out*f.In), make([]float32, f.Out*f.In)
		for _, x := range sample {
			rig.Must(t, f.tape.pullback(got, nil, f.Out, x))
			rig.Must(t, f.differences(want, x, 1))
			for k := range got {
				if !(math.Abs(float64(got[k]-want[k])) <= 1e-3*(1+math.Abs(float64(want[k])))) {
					t.Errorf("%s at %v: got %v, want %v", name, x, got, want)
					break
				}
			}
		}
	}
}

func TestTheCheckCatchesWrongSlopes(t *testing.T) {
	sample := [][]float32{{-1, 0.3}, {0.7, -0.2}}
	open := func(op string) *Function {
		b := onnx.NewBuilder(op)
		b.Output("y", b.Node(op, b.Input("x", 1, 2)), 1, 2)
		program, err := engine.Compile(b.Model(), engine.Options{})
		rig.Must(t, err)
		f, err := New(b.Model(), program.Inputs(), program.Outputs(), sample)
		rig.Must(t, err)
		return f
	}
	f := open("Tanh")
	f.tape = open("Sin").tape
	rig.Refused(t, f.checkGradients(sample), "slopes differ")
}
