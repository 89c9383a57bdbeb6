package densenet

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// sketch builds a model with random weights, from the input obs of four values.
type sketch struct {
	*onnx.Builder
	obs string
	rng *rand.Rand
}

func (s sketch) random(shape ...int) string {
	size, _ := onnx.Size(shape)
	values := make([]float32, size)
	for i := range values {
		values[i] = float32(0.4 * s.rng.NormFloat64())
	}
	return s.Constant(values, shape...)
}

func (s sketch) gemm(x string, in, out int) string {
	return s.Node("Gemm", x, s.random(in, out), s.random(out))
}

// model returns the graph whose action, of two values, is what body gives.
func model(body func(sketch) string) *onnx.Model {
	b := onnx.NewBuilder("theirs")
	b.Output("action", body(sketch{b, b.Input("obs", -1, 4), rand.New(rand.NewPCG(1, 2))}), -1, 2)
	m := b.Model()
	m.Metadata["joint_names"] = "hip,knee"
	return m
}

// styles are the ways in which training tools write a dense policy.
var styles = map[string]func(sketch) string{
	"PyTorch": func(s sketch) string {
		transposed := []onnx.Attribute{onnx.IntAttr("transB", 1), onnx.FloatAttr("alpha", 0.5), onnx.FloatAttr("beta", 2)}
		hidden := s.NodeWith("Gemm", []string{s.obs, s.random(5, 4), s.random(5)}, transposed...)
		return s.gemm(s.Node("Elu", hidden), 5, 2)
	},
	"normalised, with Swish and a spread that is cut off": func(s sketch) string {
		x := s.Node("Div", s.Node("Sub", s.obs, s.random(4)), s.Node("Exp", s.random(1, 4)))
		x = s.gemm(x, 4, 3)
		x = s.gemm(s.Node("Mul", x, s.Node("Sigmoid", x)), 3, 5)
		return s.Node("Tanh", s.Node("Slice", x, s.Ints(-3), s.Ints(-1), s.Ints(1)))
	},
	"MatMul, clipped": func(s sketch) string {
		x := s.Node("Clip", s.obs, s.Constant([]float32{-1}), s.Constant([]float32{float32(math.Inf(1))}))
		x = s.Node("LeakyRelu", s.Node("Add", s.Node("MatMul", x, s.random(4, 3)), s.random(3)))
		x = s.NodeWith("Elu", []string{x}, onnx.FloatAttr("alpha", 0.3))
		return s.Node("Min", s.Node("MatMul", x, s.random(3, 2)), s.Constant([]float32{0.7}))
	},
	"layer normalisation, spelt out and as one operator": func(s sketch) string {
		mean := func(x string) string { return s.NodeWith("ReduceMean", []string{x}, onnx.IntsAttr("axes", -1)) }
		x := s.gemm(s.obs, 4, 5)
		x = s.Node("Sub", x, mean(x))
		variance := mean(s.Node("Pow", x, s.Constant([]float32{2})))
		x = s.gemm(s.Node("Div", x, s.Node("Sqrt", s.Node("Add", variance, s.Constant([]float32{1e-5})))), 5, 3)
		return s.gemm(s.Node("LayerNormalization", x, s.random(3), s.random(3)), 3, 2)
	},
	"two inputs, and weights that two layers share": func(s sketch) string {
		x := s.NodeWith("Concat", []string{s.Input("command", 1, 2), s.obs}, onnx.IntAttr("axis", 1))
		shared := s.random(2, 2)
		return s.Node("MatMul", s.Node("Relu", s.Node("MatMul", s.gemm(x, 6, 2), shared)), shared)
	},
}

func run(t *testing.T, m *onnx.Model, input []float32) []float32 {
	t.Helper()
	m, err := onnx.Decode(m.Encode())
	rig.Must(t, err)
	program, err := engine.Compile(m, engine.Options{})
	rig.Must(t, err)
	for _, port := range program.Inputs() {
		input = input[copy(port.Floats, input):]
	}
	rig.Must(t, program.Run())
	return program.Output("action").Floats
}

func near(a, b float32) bool { return math.Abs(float64(a-b)) <= 1e-4*(1+math.Abs(float64(b))) }

func TestAModelIsReproducedTrainedAndWrittenBackWithItsPorts(t *testing.T) {
	for name, style := range styles {
		t.Run(name, func(t *testing.T) {
			original := model(style)
			n, err := New(original, "")
			rig.Must(t, err)
			g := nn.NewGraph(1)
			x := g.Input("", n.InputSize())
			y := n.Apply(x)
			input := []float32{0.3, -1.5, 0.8, -0.2, 1.1, 0.4}[:x.Cols]
			g.Forward(x.Set(input))
			before := slices.Clone(run(t, original, input))
			if !slices.EqualFunc(y.Value(), before, near) {
				t.Fatalf("got %v, want %v", y.Value(), before)
			}

			goal := []float32{before[0] - 0.2, before[1] - 0.2}
			adam := nn.NewAdam(n.Params(), 0)
			first := nn.SquaredError(y, goal)
			for range 20 {
				g.Backward()
				rig.Must(t, adam.Step(0.002))
				g.Forward(1)
				nn.SquaredError(y, goal)
			}
			if last := nn.SquaredError(y, goal); last >= first {
				t.Errorf("the loss went from %g to %g", first, last)
			}

			tuned := n.Model()
			if got := run(t, tuned, input); !slices.EqualFunc(got, y.Value(), near) {
				t.Errorf("the file gives %v, and the network %v", got, y.Value())
			}
			ports := func(m *onnx.Model) any { return []any{m.Graph.Inputs, m.Graph.Outputs, m.Metadata} }
			if !reflect.DeepEqual(ports(tuned), ports(original)) || !slices.Equal(run(t, original, input), before) {
				t.Errorf("%v became %v, or the original changed", ports(original), ports(tuned))
			}
		})
	}
}

func TestWhatIsNoDensePolicyIsRefusedWithTheCause(t *testing.T) {
	for want, body := range map[string]func(sketch) string{
		"passes through Softmax": func(s sketch) string { return s.Node("Softmax", s.gemm(s.obs, 4, 2)) },
		"nothing to tune":        func(s sketch) string { return s.Node("Slice", s.obs, s.Ints(0), s.Ints(2), s.Ints(1)) },
		"no layer leads":         func(s sketch) string { return s.random(1, 2) },
		"is random": func(s sketch) string {
			return s.Node("Add", s.gemm(s.obs, 4, 2), s.NodeWith("RandomNormal", nil, onnx.IntsAttr("shape", 1, 2)))
		},
		"not laid out as one row": func(s sketch) string {
			everyOther := s.Node("Slice", s.obs, s.Ints(0), s.Ints(4), s.Ints(1), s.Ints(2))
			return s.gemm(everyOther, 2, 2)
		},
		`depends on the state "h_in"`: func(s sketch) string {
			h := s.Node("Add", s.Input("h_in", 1, 2), s.gemm(s.obs, 4, 2))
			s.Output("h_out", h, 1, 2)
			return h
		},
	} {
		_, err := New(model(body), "")
		rig.Refused(t, err, want)
	}
	_, err := New(model(styles["PyTorch"]), "actoin")
	rig.Refused(t, err, `no output "actoin"`)
}

func FuzzNew(f *testing.F) {
	for _, style := range styles {
		f.Add(model(style).Encode())
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		m, err := onnx.Decode(file)
		if err != nil {
			return
		}
		n, err := New(m, "")
		if err != nil {
			return
		}
		if _, err := New(n.Model(), n.Output.Name); err != nil {
			t.Errorf("what was written back is refused: %v", err)
		}
	})
}
