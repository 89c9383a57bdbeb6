package peers

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	ort "github.com/yalue/onnxruntime_go"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// trial is one node. Its outputs are cast to float32 to be compared.
type trial struct {
	op             string
	opset, outputs int
	inputs         []onnx.Tensor // one with no type is left out
	attributes     []onnx.Attribute
}

func node(op string, opset int, inputs ...onnx.Tensor) trial {
	return trial{op: op, opset: opset, outputs: 1, inputs: inputs}
}

func (c trial) giving(outputs int) trial {
	c.outputs = outputs
	return c
}

// with adds an attribute, whose kind follows from the type of value.
func (c trial) with(name string, value any) trial {
	a := onnx.Attribute{Name: name}
	switch v := value.(type) {
	case int:
		a = onnx.IntAttr(name, int64(v))
	case float64:
		a = onnx.FloatAttr(name, float32(v))
	case string:
		a.Kind, a.String = onnx.KindString, v
	case []string:
		a.Kind, a.Strings = onnx.KindStrings, v
	case []float32:
		a.Kind, a.Floats = onnx.KindFloats, v
	}
	c.attributes = append(slices.Clone(c.attributes), a)
	return c
}

// model makes inputs of the float32 operands among the first fed, and constants of the rest.
func (c trial) model(fed int) *onnx.Model {
	g, n := onnx.Graph{Name: c.op}, onnx.Node{Op: c.op, Attributes: c.attributes}
	for i, in := range c.inputs {
		in.Name = fmt.Sprint("in", i)
		switch {
		case in.Type == onnx.Undefined:
			in.Name = ""
		case in.Type == onnx.Float && i < fed:
			g.Inputs = append(g.Inputs, onnx.Port{Name: in.Name, Type: in.Type, Dims: onnx.Dims(in.Shape...)})
		default:
			g.Initializers = append(g.Initializers, in)
		}
		n.Inputs = append(n.Inputs, in.Name)
	}
	for i := range c.outputs {
		raw, out := fmt.Sprint("raw", i), fmt.Sprint("out", i)
		n.Outputs = append(n.Outputs, raw)
		g.Outputs = append(g.Outputs, onnx.Port{Name: out, Type: onnx.Float})
		g.Nodes = append(g.Nodes, onnx.Node{
			Op: "Cast", Inputs: []string{raw}, Outputs: []string{out},
			Attributes: []onnx.Attribute{onnx.IntAttr("to", int64(onnx.Float))},
		})
	}
	g.Nodes = slices.Insert(g.Nodes, 0, n)
	return &onnx.Model{IRVersion: 10, Opsets: map[string]int{"": c.opset}, Graph: g}
}

// reference returns the outputs of ONNX Runtime, with its optimiser off.
func (c trial) reference(t *testing.T) (results []tensor) {
	loadRuntime(t)
	options, err := ort.NewSessionOptions()
	must(t, err)
	destroyLater(t, options)
	must(t, options.SetIntraOpNumThreads(1))
	must(t, options.SetGraphOptimizationLevel(ort.GraphOptimizationLevelDisableAll))
	model, names := c.model(0), []string{}
	for _, port := range model.Graph.Outputs {
		names = append(names, port.Name)
	}
	// The binding cannot run a model that has no input.
	spare := onnx.Port{Name: "spare", Type: onnx.Float, Dims: onnx.Dims(1)}
	model.Graph.Inputs = []onnx.Port{spare}
	in, err := zeros(spare)
	must(t, err)
	destroyLater(t, in)
	peer, err := ort.NewDynamicAdvancedSessionWithONNXData(model.Encode(), []string{spare.Name}, names, options)
	must(t, err)
	destroyLater(t, peer)
	out := make([]ort.Value, len(names))
	must(t, peer.Run([]ort.Value{in}, out))
	buffers := floatBuffers(names, out)
	for i, value := range out {
		destroyLater(t, value)
		result := tensor{Data: buffers[names[i]][:value.GetShape().FlattenedSize()]}
		for _, size := range value.GetShape() {
			result.Shape = append(result.Shape, int(size))
		}
		results = append(results, result)
	}
	return results
}

// expect runs the node folded, with constant weights, and with every operand fed.
// Each runs twice, so that what a run leaves behind would show.
func (c trial) expect(t *testing.T, wants []tensor) {
	for _, fed := range []int{0, 1, len(c.inputs)} {
		model, err := onnx.Decode(c.model(fed).Encode())
		must(t, err)
		program, err := engine.Compile(model, engine.Options{})
		must(t, err)
		for i, in := range c.inputs {
			if port := program.Input(fmt.Sprint("in", i)); port != nil {
				copy(port.Floats, in.Floats)
			}
		}
		for range 2 {
			must(t, program.Run())
			for i, got := range program.Outputs() {
				if want := wants[i]; !slices.Equal(got.Shape, want.Shape) || !slices.EqualFunc(got.Floats, want.Data, alike) {
					t.Fatalf("with %d operands fed, output %d is\n%v %v, want\n%v %v", fed, i, got.Shape, got.Floats, want.Shape, want.Data)
				}
			}
		}
	}
}

func alike(a, b float32) bool {
	if math.IsNaN(float64(b)) {
		return math.IsNaN(float64(a))
	}
	return a == b || !math.IsInf(float64(b), 0) && near(a, b)
}

// compare checks each trial against ONNX Runtime.
func compare(t *testing.T, trials map[string]trial) {
	for _, name := range slices.Sorted(maps.Keys(trials)) {
		t.Run(name, func(t *testing.T) { trials[name].expect(t, trials[name].reference(t)) })
	}
}

// draws returns a maker of normally distributed tensors.
func draws() func(shape ...int) onnx.Tensor {
	r := rand.New(rand.NewPCG(1, 2))
	return func(shape ...int) onnx.Tensor {
		size, _ := onnx.Size(shape)
		values := make([]float32, size)
		randomise(r, values, 1)
		return shaped(floats(values...), shape...)
	}
}

func floats(values ...float32) onnx.Tensor {
	return onnx.Tensor{Type: onnx.Float, Shape: []int{len(values)}, Floats: values}
}

func ints(values ...int64) onnx.Tensor {
	return onnx.Tensor{Type: onnx.Int64, Shape: []int{len(values)}, Ints: values}
}

func shaped(t onnx.Tensor, shape ...int) onnx.Tensor {
	t.Shape = shape
	return t
}

func typed(t onnx.Tensor, as onnx.Type) onnx.Tensor {
	t.Type = as
	return t
}
