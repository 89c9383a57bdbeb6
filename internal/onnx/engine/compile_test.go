package engine

import (
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// Values are shared and exposed at random, which is where fusion, views and
// buffer reuse could go wrong.
func TestPlanningNeverChangesWhatAGraphComputes(t *testing.T) {
	property(t, func(t *trial) {
		size := t.number(2, 3)
		terms := []term{t.leaf(size, size)}
		add := func(name string, a array) term {
			terms = append(terms, term{name, a})
			return terms[len(terms)-1]
		}
		unary := func(op string, x term) term { return add(t.Node(op, x.name), x.apply(unaryReference[op])) }
		binary := func(op string, x, y term) term {
			if t.coin() {
				x, y = y, x
			}
			return add(t.Node(op, x.name, y.name), x.combine(y.array, binaryReference[op]))
		}
		for range t.number(1, 6) {
			x := pick(t, terms[len(terms)-1], pick(t, terms...))
			w := t.leaf(size, size)
			x = add(t.Node("MatMul", x.name, w.name), x.matmul(w.array))
			for range t.number(0, 3) {
				switch t.number(0, 5) {
				case 0:
					x = binary("Add", x, t.leaf(t.narrowed(x.shape)...))
				case 1:
					x = binary("Mul", x, unary("Sigmoid", pick(t, x, x, pick(t, terms...))))
				case 2:
					x = unary(pick(t, "Tanh", "Relu", "Sigmoid", "Neg", "Identity"), x)
				case 3:
					x = binary(pick(t, "Add", "Sub", "Max"), x, pick(t, x, pick(t, terms...)))
				case 4:
					x = add(t.Node("Transpose", x.name), x.transpose(1, 0))
				case 5:
					x = add(t.Node("Reshape", t.Node("Reshape", x.name, t.Ints(-1)), t.Ints(int64(size), -1)), x.array)
				}
			}
		}
		exposed := terms[len(terms)-1]
		for range t.number(1, 3) {
			t.expect(exposed.name, exposed.array)
			exposed = pick(t, terms...)
		}
	})
}

// perceptron has Swish between its layers.
func perceptron(widths ...int) *onnx.Model {
	b := onnx.NewBuilder("perceptron")
	x := b.Input("x", -1, widths[0])
	for i, width := range widths[1:] {
		weights := b.Constant(slices.Repeat([]float32{0.01}, widths[i]*width), widths[i], width)
		x = b.Node("Add", b.Node("MatMul", x, weights), b.Constant(slices.Repeat([]float32{0.1}, width), width))
		if i < len(widths)-2 {
			x = b.Node("Mul", x, b.Node("Sigmoid", x))
		}
	}
	b.Output("y", b.Node("Tanh", x), -1, widths[len(widths)-1])
	return b.Model()
}

func TestALayerIsOneStepAndANaNSpoilsOnlyItsOwnRow(t *testing.T) {
	p := mustCompile(t, perceptron(2, 70, 1), Options{Shapes: map[string][]int{"x": {2, 2}}})
	if len(p.steps) != 2 {
		t.Errorf("the steps are %q", p.labels)
	}
	copy(p.Input("x").Floats, []float32{float32(math.NaN()), 0, 1, 2})
	mustRun(t, p)
	hidden := 0.13 / (1 + math.Exp(-0.13))
	compare(t, p.Output("y"), array{[]int{2, 1}, []float64{math.NaN(), math.Tanh(0.7*hidden + 0.1)}})
}

func TestALongChainTakesTurnsInTwoBuffers(t *testing.T) {
	const size = 1 << 20
	const bufferBytes = 4 * size
	b := onnx.NewBuilder("chain")
	x := b.Input("x", size)
	for range 2 * MaxMemory / bufferBytes { // twice what would fit without reuse
		x = b.Node("Neg", x)
	}
	b.Output("y", x, size)

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	mustCompile(t, b.Model(), Options{})
	runtime.ReadMemStats(&after)
	// The plan itself is smaller than a buffer, so the division drops it.
	if buffers := (after.TotalAlloc - before.TotalAlloc) / bufferBytes; buffers != 4 {
		t.Errorf("took %d buffers, want two beside the input and the output", buffers)
	}
}

func TestOnlyTheWantedOutputsNeedSupport(t *testing.T) {
	b := onnx.NewBuilder("two heads")
	x := b.Input("x", -1)
	b.Output("plain", b.Node("Neg", x), -1)
	b.Output("odd", b.Node("Zig", b.Node("Zag", b.Node("Zig", x))), -1)
	if _, err := Compile(b.Model(), Options{}); err == nil || err.Error() != "unsupported operators: Zag, Zig" {
		t.Errorf("got %v", err)
	}
	p := mustCompile(t, b.Model(), Options{Outputs: []string{"plain", "plain"}})
	if len(p.Outputs()) != 1 || p.Output("odd") != nil || !slices.Equal(p.Output("plain").Shape, []int{1}) {
		t.Errorf("the outputs are %v", p.Outputs())
	}
}

func TestModelsThatCannotRunAreRefusedWithTheCause(t *testing.T) {
	x, big := floatInput(2, 3), floatInput(8192, 8192)
	edited := func(edit func(*onnx.Graph)) *onnx.Model {
		m := single(13, "Neg", 1, nil, x)
		edit(&m.Graph)
		return m
	}
	external := onnx.Tensor{Type: onnx.Float, Floats: []float32{}, External: map[string]string{"location": "w.bin"}}
	for cause, m := range map[string]*onnx.Model{
		"opset 8 is not supported":     single(8, "Neg", 1, nil, x),
		"node 0 (Add): cannot take 1":  single(13, "Add", 1, nil, x),
		"cannot give 2 outputs":        single(13, "Neg", 2, nil, x),
		"[2 3] and [2] do not":         single(13, "Add", 1, nil, x, floatInput(2)),
		"differ in type":               single(13, "Add", 1, nil, x, intList(1)),
		"takes floats":                 single(13, "Tanh", 1, nil, intList(1)),
		"division by zero":             single(13, "Div", 1, nil, intList(1), intList(0)),
		"cannot multiply float32[2 3]": single(13, "MatMul", 1, nil, x, x),
		"cannot reshape":               single(13, "Reshape", 1, nil, x, intList(-1, -1)),
		"decides a shape":              single(13, "Reshape", 1, nil, x, onnx.Tensor{Type: onnx.Int64, Shape: []int{1}}),
		"no order of the axes":         single(13, "Transpose", 1, attrs(onnx.IntsAttr("perm", 0, 0)), x),
		"axis 2 is out of range":       single(13, "Concat", 1, attrs(onnx.IntAttr("axis", 2)), x),
		"do not add up":                single(13, "Split", 2, nil, x, intList(2, 1)),
		`"alpha" is not supported`:     single(13, "Relu", 1, attrs(onnx.FloatAttr("alpha", 1)), x),
		"string is not supported":      single(13, "Neg", 1, nil, onnx.Tensor{Type: onnx.String}),
		`another file, "w.bin"`:        single(13, "Neg", 1, nil, external),
		"67108864 elements":            single(13, "Add", 1, nil, floatInput(1<<20, 1), floatInput(1<<20)),
		"operations a run":             single(13, "MatMul", 1, nil, big, big),
		"512 MiB":                      single(13, "Neg", 1, nil, onnx.Tensor{Type: onnx.Int64, Shape: big.Shape}),
		`"out0" is not an input`:       edited(func(g *onnx.Graph) { g.Nodes[0].Inputs[0] = "out0" }),
		`defines "out0" twice`:         edited(func(g *onnx.Graph) { g.Nodes = append(g.Nodes, g.Nodes[0]) }),
		"does not state its shape":     edited(func(g *onnx.Graph) { g.Inputs[0].Dims = nil }),
	} {
		if _, err := Compile(m, Options{}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q, got %v", cause, err)
		}
	}
}

func TestOptionsThatDoNotFitTheModelAreRefused(t *testing.T) {
	for want, o := range map[string]Options{
		`input "x": shape [1 3] does not fit the model's float32[batch 2]`: {Shapes: map[string][]int{"x": {1, 3}}},
		`the model has no input "z"; it has ["x"]`:                         {Shapes: map[string][]int{"z": {1}}},
		`the model has no output "z"; it has ["y"]`:                        {Outputs: []string{"z"}},
	} {
		if _, err := Compile(perceptron(2, 1), o); err == nil || err.Error() != want {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}

// FuzzCompile looks for panics, and for outputs that disagree with their shapes.
func FuzzCompile(f *testing.F) {
	x := floatInput(2, 2)
	f.Add(perceptron(2, 3, 1).Encode())
	f.Add(single(13, "Gemm", 1, attrs(onnx.IntAttr("transB", 1)), x, x, x).Encode())
	f.Add(single(13, "Split", 2, nil, x, intList(1, 1)).Encode())
	f.Add(single(13, "Reshape", 1, nil, x, intList(0, -1)).Encode())
	f.Add(single(13, "Concat", 1, attrs(onnx.IntAttr("axis", 1)), x, x).Encode())
	f.Add(single(13, "Transpose", 1, attrs(onnx.IntsAttr("perm", 1, 0)), x).Encode())
	f.Add(callingModel("LeakyRelu"))
	f.Add(single(13, "Slice", 1, nil, x, intList(1), intList(-9), intList(1), intList(-1)).Encode())
	f.Add(single(13, "Pad", 1, nil, x, intList(0, 1, -1, 2)).Encode())
	f.Add(single(13, "GatherND", 1, nil, x, intList(1)).Encode())
	f.Add(single(13, "TopK", 2, nil, x, intList(1)).Encode())
	f.Add(single(18, "ReduceMax", 1, nil, x, intList(0)).Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := onnx.Decode(data)
		if err != nil {
			return
		}
		p, err := Compile(m, Options{})
		if err != nil || p.Run() != nil {
			return
		}
		for _, v := range p.Outputs() {
			if len(v.Floats)+len(v.Ints) != product(v.Shape) {
				t.Fatalf("%+v does not fill its shape", v)
			}
		}
	})
}

func BenchmarkRunAQuadrupedSizedPolicy(b *testing.B) {
	p := mustCompile(b, perceptron(48, 512, 256, 128, 12), Options{})
	b.ReportAllocs()
	for b.Loop() {
		if err := p.Run(); err != nil {
			b.Fatal(err)
		}
	}
}
