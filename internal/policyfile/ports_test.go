package policyfile

import (
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func TestStateIsFoundUnderEachExportersNames(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"h_in", "h_out"}: true, {"state_ins", "state_outs"}: true, {"state_in_0", "state_out_0"}: true,
		{"recurrent_in", "recurrent_out"}: true, {"carry", "next_carry"}: true, {"in_state", "out_state"}: true,
		{"input", "output"}: false, {"input.1", "output.1"}: false, {"input_0", "output_0"}: false,
		{"mlp_input", "mlp_output"}: false, {"spin", "spout"}: false,
	} {
		g := &onnx.Graph{Outputs: []onnx.Port{{Name: "action"}, {Name: pair[1]}}}
		if got := StateOutput(g, onnx.Port{Name: pair[0]}); (got != "") != want {
			t.Errorf("%q gave %q", pair, got)
		}
	}
}
