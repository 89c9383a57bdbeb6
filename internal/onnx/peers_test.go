package onnx_test

import (
	"bytes"
	"os/exec"
	"reflect"
	"strings"
	"testing"

	onnxgo "github.com/owulveryck/onnx-go"
	"github.com/owulveryck/onnx-go/backend/x/gorgonnx"
	"gorgonia.org/tensor"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// python runs a script with the standard's own package at hand.
func python(t *testing.T, script string, input []byte) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), rig.NeedPython(t, "onnx", "python3-onnx"), "-c", "import onnx, sys\n"+script)
	var stderr strings.Builder
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	return out
}

func TestABuiltModelPassesTheONNXChecker(t *testing.T) {
	got := python(t, `
m = onnx.load_from_string(sys.stdin.buffer.read())
onnx.checker.check_model(m, full_check=True)
print({p.key: p.value for p in m.metadata_props}, end="")`, onnx.Sample().Encode())
	if want := "{'empty': '', 'period': '20ms'}"; string(got) != want {
		t.Errorf("metadata is %s, want %s", got, want)
	}
}

func TestWhatTheStandardsWriterStoresInTypedFieldsIsRead(t *testing.T) {
	m, err := onnx.Decode(python(t, `
h, T = onnx.helper, onnx.TensorProto
weights = [h.make_tensor("f", T.FLOAT, [1, 2], [1.5, -2]), h.make_tensor("d", T.DOUBLE, [], [0.25]),
           h.make_tensor("i", T.INT32, [1], [-7]), h.make_tensor("l", T.INT64, [1], [-2**40]),
           h.make_tensor("b", T.BOOL, [2], [True, False])]
ports = [h.make_tensor_value_info("x", T.FLOAT, ["n", 2]), h.make_tensor_value_info("f", T.FLOAT, [1, 2])]
node = h.make_node("Op", ["x"], ["y"], domain="ai.onnx", a=0.5, b=[1, -1])
sys.stdout.buffer.write(h.make_model(h.make_graph([node], "g", ports, [], weights)).SerializeToString())`, nil))
	if err != nil {
		t.Fatal(err)
	}
	want := onnx.Graph{
		Name:   "g",
		Inputs: []onnx.Port{{Name: "x", Type: onnx.Float, Dims: []onnx.Dim{{Size: -1, Symbol: "n"}, {Size: 2}}}},
		Initializers: []onnx.Tensor{
			{Name: "f", Type: onnx.Float, Shape: []int{1, 2}, Floats: []float32{1.5, -2}},
			{Name: "d", Type: onnx.Double, Floats: []float32{0.25}},
			{Name: "i", Type: onnx.Int32, Shape: []int{1}, Ints: []int64{-7}},
			{Name: "l", Type: onnx.Int64, Shape: []int{1}, Ints: []int64{-1 << 40}},
			{Name: "b", Type: onnx.Bool, Shape: []int{2}, Ints: []int64{1, 0}},
		},
		Nodes: []onnx.Node{{
			Op: "Op", Inputs: []string{"x"}, Outputs: []string{"y"},
			Attributes: []onnx.Attribute{onnx.FloatAttr("a", 0.5), onnx.IntsAttr("b", 1, -1)},
		}},
	}
	if !reflect.DeepEqual(m.Graph, want) {
		t.Errorf("got  %+v\nwant %+v", m.Graph, want)
	}
}

func TestABuiltModelRunsInOnnxGo(t *testing.T) {
	backend := gorgonnx.NewGraph()
	model := onnxgo.NewModel(backend)
	if err := model.UnmarshalBinary(onnx.Sample().Encode()); err != nil {
		t.Fatal(err)
	}
	if err := model.SetInput(0, tensor.New(tensor.WithShape(1, 2), tensor.WithBacking([]float32{1, -1}))); err != nil {
		t.Fatal(err)
	}
	if err := backend.Run(); err != nil {
		t.Fatal(err)
	}
	outputs, err := model.GetOutputTensors()
	if err != nil {
		t.Fatal(err)
	}
	if got, want := outputs[0].Data(), []float32{8, 18, 1, -1}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
