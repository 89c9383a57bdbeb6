package engine

import (
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func wireField(number protowire.Number, parts ...string) string {
	return string(protowire.AppendString(protowire.AppendTag(nil, number, protowire.BytesType), strings.Join(parts, "")))
}

// callingModel calls the function F(a) → b, whose body is one node, with slope=0.5.
func callingModel(op string) []byte {
	const isFloat = "\xa0\x01\x01"
	m := single(18, "F", 1, attrs(onnx.FloatAttr("slope", 0.5)), floatInput(2))
	alpha := wireField(5, wireField(1, "alpha"), isFloat, wireField(21, "slope"))
	body := wireField(7, wireField(1, "a"), wireField(2, "b"), wireField(4, op), alpha)
	return append(m.Encode(), wireField(25, wireField(1, "F"), wireField(4, "a"), wireField(5, "b"), body)...)
}

func TestAFunctionRunsWithItsCallersAttributesAndMayNotRecurse(t *testing.T) {
	m, err := onnx.Decode(callingModel("LeakyRelu"))
	if err != nil {
		t.Fatal(err)
	}
	p := mustCompile(t, m, Options{})
	copy(p.Input("in0").Floats, []float32{-4, 3})
	mustRun(t, p)
	compare(t, p.Output("out0"), array{[]int{2}, []float64{-2, 3}})
	if _, err := onnx.Decode(callingModel("F")); err == nil || !strings.Contains(err.Error(), "too large") {
		t.Errorf("got %v", err)
	}
}

func TestABranchReadsValuesOfTheGraphAroundIt(t *testing.T) {
	branch := func(name, op string) onnx.Attribute {
		nodes := []onnx.Node{{Op: op, Inputs: []string{"outer"}, Outputs: []string{"inner"}}}
		return onnx.Attribute{Name: name, Kind: onnx.KindGraph, Graph: &onnx.Graph{Nodes: nodes, Outputs: []onnx.Port{{Name: "inner"}}}}
	}
	for condition, want := range []float64{-4, 2} {
		m := single(13, "If", 1, attrs(branch("then_branch", "Sqrt"), branch("else_branch", "Neg")),
			onnx.Tensor{Type: onnx.Bool, Ints: []int64{int64(condition)}})
		m.Graph.Nodes = slices.Insert(m.Graph.Nodes, 0, onnx.Node{
			Op: "Constant", Outputs: []string{"outer"}, Attributes: attrs(onnx.FloatAttr("value_float", 4)),
		})
		p := mustCompile(t, m, Options{})
		mustRun(t, p)
		compare(t, p.Output("out0"), array{nil, []float64{want}})
	}
}

func TestASplitWithNoOutputsInABranchIsRefused(t *testing.T) {
	body := &onnx.Graph{
		Nodes:   []onnx.Node{{Op: "Split", Inputs: []string{"outer"}}, {Op: "Neg", Inputs: []string{"outer"}, Outputs: []string{"inner"}}},
		Outputs: []onnx.Port{{Name: "inner"}},
	}
	then := onnx.Attribute{Name: "then_branch", Kind: onnx.KindGraph, Graph: body}
	otherwise := onnx.Attribute{Name: "else_branch", Kind: onnx.KindGraph, Graph: body}
	m := single(13, "If", 1, attrs(then, otherwise), onnx.Tensor{Type: onnx.Bool, Ints: []int64{1}})
	m.Graph.Initializers = append(m.Graph.Initializers, onnx.Tensor{Name: "outer", Type: onnx.Float, Shape: []int{2}, Floats: []float32{1, 2}})
	if _, err := Compile(m, Options{}); err == nil || !strings.Contains(err.Error(), "has no outputs") {
		t.Errorf("got %v", err)
	}
}
