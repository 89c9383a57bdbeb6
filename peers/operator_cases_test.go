package peers

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

var (
	nan, inf = float32(math.NaN()), float32(math.Inf(1))
	omitted  onnx.Tensor

	reductions = []string{
		"ReduceL1", "ReduceL2", "ReduceLogSum", "ReduceLogSumExp", "ReduceMax",
		"ReduceMean", "ReduceMin", "ReduceProd", "ReduceSum", "ReduceSumSquare",
	}
)

func TestRecentOperatorsAgreeWithONNXRuntime(t *testing.T) {
	draw := draws()
	x, wide := draw(2, 6, 5), floats(-1e4, -90, -20, -3, -1, -1e-3, 0, 1e-3, 0.5, 3, 20, 90, 1e4)
	trials := map[string]trial{
		"Gelu":                  node("Gelu", 20, wide),
		"Gelu tanh":             node("Gelu", 20, wide).with("approximate", "tanh"),
		"Mish":                  node("Mish", 18, wide),
		"Split even":            node("Split", 18, x).with("axis", 1).with("num_outputs", 3).giving(3),
		"Split uneven":          node("Split", 18, x).with("axis", -1).with("num_outputs", 3).giving(3),
		"GroupNormalization 18": node("GroupNormalization", 18, x, draw(3), draw(3)).with("num_groups", 3),
		"GroupNormalization 21": node("GroupNormalization", 21, x, draw(6), draw(6)).with("num_groups", 2).with("epsilon", 0.1),
		"LpNormalization zeros": node("LpNormalization", 13, shaped(floats(0, 0, 3, 4), 2, 2)),
	}
	for axis := -1; axis < 3; axis++ {
		for p := 1; p <= 2; p++ {
			trials[fmt.Sprint("LpNormalization ", p, axis)] = node("LpNormalization", 13, x).with("p", p).with("axis", axis)
		}
		for _, op := range []string{"Softmax", "LogSoftmax", "Hardmax"} {
			for _, opset := range []int{11, 13} {
				trials[fmt.Sprint(op, " ", opset, axis)] = node(op, opset, x).with("axis", axis)
			}
			trials[op+" 9 by default"] = node(op, 9, x)
		}
	}
	for _, op := range reductions {
		trials[op+" inner"] = node(op, 18, x, ints(1))
		trials[op+" outer"] = node(op, 18, x, ints(-1, 0)).with("keepdims", 0)
		trials[op+" all"] = node(op, 18, x)
		trials[op+" no axes"] = node(op, 18, x, ints())
		trials[op+" noop"] = node(op, 18, x, ints()).with("noop_with_empty_axes", 1)
	}
	for _, mode := range []string{"constant", "edge", "reflect", "wrap"} {
		trials["Pad "+mode] = node("Pad", 19, x, ints(1, 0, 2, 0, 3, 4)).with("mode", mode)
		trials["Pad axes "+mode] = node("Pad", 19, x, ints(2, 1, 0, 3), shaped(floats(7)), ints(-1, 1)).with("mode", mode)
		trials["Pad cropped "+mode] = node("Pad", 19, x, ints(-2, 2), omitted, ints(1)).with("mode", mode)
	}
	trials["Pad wraps twice"] = node("Pad", 19, x, ints(11, 7), omitted, ints(2)).with("mode", "wrap")
	for _, how := range []string{"add", "mul", "min", "max"} {
		trials["ScatterElements "+how] = node("ScatterElements", 18, draw(2, 4), shaped(ints(1, 1, -1, 0, 2, 0), 2, 3), draw(2, 3)).
			with("axis", 1).with("reduction", how)
		trials["ScatterND "+how] = node("ScatterND", 18, draw(3, 4), shaped(ints(2, 0, -1), 3, 1), draw(3, 4)).with("reduction", how)
	}
	compare(t, trials)
}

// The differences that docs/reference/onnx.md lists, worked out by hand.
func TestDeparturesFromONNXRuntimeAreDeliberateAndStillReal(t *testing.T) {
	draw, row := draws(), floats(1, nan, 2)
	rnn := func(activation string) trial { // of one unit, which is given 0.5
		return node("RNN", 14, shaped(floats(0.5), 1, 1, 1), shaped(floats(1), 1, 1, 1), draw(1, 1, 1)).
			with("hidden_size", 1).with("activations", []string{activation})
	}
	for name, c := range map[string]struct {
		trial
		want tensor
	}{
		"ReduceMax":           {node("ReduceMax", 18, row), tensor{[]int{1}, []float32{nan}}},
		"ReduceMin":           {node("ReduceMin", 18, row), tensor{[]int{1}, []float32{nan}}},
		"ThresholdedRelu":     {node("ThresholdedRelu", 18, row), tensor{[]int{3}, []float32{0, nan, 2}}},
		"Gemm":                {node("Gemm", 13, draw(1, 0), draw(0, 1), floats(6)).with("beta", 0.5), tensor{[]int{1, 1}, []float32{3}}},
		"RNN Affine":          {rnn("Affine"), tensor{[]int{1, 1, 1, 1}, []float32{0.5}}},
		"RNN ScaledTanh":      {rnn("ScaledTanh"), tensor{[]int{1, 1, 1, 1}, []float32{float32(math.Tanh(0.5))}}},
		"RNN ThresholdedRelu": {rnn("ThresholdedRelu"), tensor{[]int{1, 1, 1, 1}, []float32{0}}},
	} {
		t.Run(name, func(t *testing.T) {
			c.expect(t, []tensor{c.want})
			if slices.EqualFunc(c.reference(t)[0].Data, c.want.Data, alike) {
				t.Error("ONNX Runtime agrees now; take this off the list in docs/reference/onnx.md")
			}
		})
	}
}

func TestFloat16AgreesWithONNXRuntime(t *testing.T) {
	edges := floats(0, 0x1p-25, 0x1.8p-24, 6.1e-5, 0.1, -1-0x1p-11, 1+0x3p-11, 2047.9, 65519, 65520, -1e9, inf, nan)
	compare(t, map[string]trial{
		"cast":    node("Cast", 19, edges).with("to", int(onnx.Float16)),
		"integer": node("Cast", 19, ints(-3, 2049, 2051, 70000)).with("to", int(onnx.Float16)),
		"weights": node("Transpose", 19, typed(draws()(3, 4), onnx.Float16)),
	})
}

func TestEmptyTensorsAgreeWithONNXRuntime(t *testing.T) {
	draw := draws()
	trials := map[string]trial{
		"Concat some":     node("Concat", 13, draw(2, 0), draw(2, 3), draw(2, 0)).with("axis", 1),
		"Concat all":      node("Concat", 13, draw(0, 2), draw(0, 3)).with("axis", 1),
		"Gemm no rows":    node("Gemm", 13, draw(0, 3), draw(3, 4), draw(4)),
		"Gemm no columns": node("Gemm", 13, draw(2, 3), draw(0, 3)).with("transB", 1),
		"Gemm no depth":   node("Gemm", 13, draw(2, 0), draw(0, 4), draw(4)),
		"Gemm no bias":    node("Gemm", 13, draw(2, 0), draw(0, 4)),
		"MatMul no depth": node("MatMul", 13, draw(3, 2, 0), draw(0, 4)),
		"Softmax":         node("Softmax", 13, draw(2, 0)),
		"Split":           node("Split", 18, draw(2, 3), ints(0, 3, 0)).with("axis", 1).giving(3),
		"Pad":             node("Pad", 19, draw(2, 0), ints(0, 1, 1, 1), shaped(floats(7))),
		"Pad stays empty": node("Pad", 19, draw(2, 0), ints(1, 0, 1, 0)),
	}
	for _, op := range reductions {
		trials[op+" along"] = node(op, 18, draw(2, 0, 3), ints(1))
		trials[op+" across"] = node(op, 18, draw(2, 0, 3), ints(2)).with("keepdims", 0)
	}
	compare(t, trials)
}

func TestNaNAndInfinityAgreeWithONNXRuntime(t *testing.T) {
	x, rows := floats(nan, -1, 2, inf, -inf, nan), shaped(floats(nan, 1, 2, 1, nan, 2, 1, 2, nan, 1, inf, 2, 1, -inf, 2), 5, 3)
	trials := map[string]trial{
		"Clip":      node("Clip", 13, x, shaped(floats(0)), shaped(floats(1))),
		"Clip open": node("Clip", 13, x, shaped(floats(0))),
		"Clip 9":    node("Clip", 9, x).with("max", 1.0),
		"PRelu":     node("PRelu", 16, x, floats(0.1)),
		"Gelu tanh": node("Gelu", 20, x).with("approximate", "tanh"),
	}
	for _, op := range []string{
		"Celu", "Elu", "Erf", "Exp", "Gelu", "HardSigmoid", "HardSwish", "LeakyRelu", "Mish",
		"Relu", "Selu", "Sigmoid", "Sign", "Softplus", "Softsign", "Tanh",
	} {
		trials[op] = node(op, 20, x)
	}
	for _, op := range []string{"Max", "Min"} {
		trials[op] = node(op, 13, x, floats(0, nan, 1, 0, 0, nan))
		trials[op+" broadcast"] = node(op, 13, floats(0), x)
	}
	for _, op := range reductions {
		if op != "ReduceMax" && op != "ReduceMin" { // see the test of departures
			trials[op] = node(op, 18, rows, ints(1))
		}
	}
	for _, op := range []string{"Softmax", "LogSoftmax"} {
		trials[op] = node(op, 13, rows)
	}
	compare(t, trials)
}
