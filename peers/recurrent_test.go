package peers

import (
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func TestRecurrentOptionsAgreeWithONNXRuntime(t *testing.T) {
	const steps, batch, inputs, hidden = 4, 3, 2, 5
	draw, trials := draws(), map[string]trial{}
	for _, cell := range []struct {
		op                         string
		gates, states, activations int
	}{{"RNN", 1, 1, 1}, {"GRU", 3, 1, 2}, {"LSTM", 4, 2, 3}} {
		for i, direction := range []string{"forward", "reverse", "bidirectional"} {
			ways, width := 1+i/2, cell.gates*hidden
			operands := []onnx.Tensor{
				draw(steps, batch, inputs), draw(ways, width, inputs), draw(ways, width, hidden), draw(ways, 2*width),
				omitted, draw(ways, batch, hidden),
			}
			if cell.op == "LSTM" {
				operands = append(operands, draw(ways, batch, hidden), draw(ways, 3*hidden))
			}
			name := cell.op + " " + direction + " "
			base := node(cell.op, 14, operands...).with("hidden_size", hidden).with("direction", direction).giving(1 + cell.states)
			trials[name+"clip"] = base.with("clip", 0.7)
			for label, lengths := range map[string]onnx.Tensor{"uneven": ints(2, 4, 1), "short": ints(3, 0, 2)} {
				c := base
				c.inputs = slices.Clone(operands)
				c.inputs[4] = typed(lengths, onnx.Int32)
				trials[name+label] = c
			}
			switch cell.op {
			case "GRU":
				trials[name+"linear_before_reset"] = base.with("linear_before_reset", 1).with("clip", 0.7)
			case "LSTM":
				trials[name+"input_forget"] = base.with("input_forget", 1)
			}
			for _, f := range []string{
				"Affine", "Elu", "HardSigmoid", "LeakyRelu", "Relu", "ScaledTanh", "Softplus", "Softsign", "ThresholdedRelu",
			} {
				// Only the last is replaced, since unbounded gates would blow the state up.
				names := slices.Repeat(append([]string{"Sigmoid", "Tanh"}[:cell.activations-1], f), ways)
				c := base.with("activations", names)
				trials[name+f] = c.with("activation_alpha", []float32{0.3, 0.6}[:ways]).with("activation_beta", []float32{0.4, 0.2}[:ways])
				if f != "Affine" && f != "ScaledTanh" && f != "ThresholdedRelu" { // see the test of departures
					trials[name+f+" by default"] = c
				}
			}
			if cell.op != "RNN" { // parameters go only to the activations that take them
				names := slices.Repeat([]string{"HardSigmoid", "Softsign", "LeakyRelu"}[:cell.activations], ways)
				trials[name+"mixed"] = base.with("activations", names).
					with("activation_alpha", []float32{0.3, 0.6, 0.1, 0.5}).with("activation_beta", []float32{0.4, 0.2})
			}
		}
	}
	compare(t, trials)
}
