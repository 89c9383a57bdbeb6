package engine

import (
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func TestMain(m *testing.M) {
	// Defaults that the command line may override.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "500"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// trial is a random graph being built beside its reference values.
type trial struct {
	*rapid.T
	*onnx.Builder
	feed, want map[string]array
}

// term is a value in a trial's graph.
type term struct {
	name string
	array
}

// property builds a graph and checks it, many times.
func property(t *testing.T, build func(*trial)) {
	rapid.Check(t, func(t *rapid.T) {
		tr := &trial{t, onnx.NewBuilder("trial"), map[string]array{}, map[string]array{}}
		build(tr)
		tr.verify()
	})
}

func (t *trial) number(low, high int) int { return rapid.IntRange(low, high).Draw(t.T, "number") }

func (t *trial) coin() bool { return rapid.Bool().Draw(t.T, "coin") }

func pick[T any](t *trial, options ...T) T { return options[t.number(0, len(options)-1)] }

func (t *trial) shape(minRank, maxRank int) []int {
	shape := make([]int, t.number(minRank, maxRank))
	for i := range shape {
		shape[i] = pick(t, 2, 3, 1, 2, 3, 0, 5)
	}
	return shape
}

// narrowed returns a shape that broadcasts to the given one.
func (t *trial) narrowed(shape []int) []int {
	narrow := slices.Clone(shape[t.number(0, len(shape)):])
	for i, size := range narrow {
		narrow[i] = pick(t, size, 1)
	}
	return narrow
}

// leaf adds an input or a constant, of values that float32 holds exactly.
func (t *trial) leaf(shape ...int) term {
	a := tabulate(shape, func([]int) float64 { return float64(t.number(-32, 32)) / 16 })
	if t.coin() {
		return term{t.Constant(a.floats(), shape...), a}
	}
	name := t.Input(fmt.Sprint("in", len(t.feed)), shape...)
	t.feed[name] = a
	return term{name, a}
}

func (a array) floats() (floats []float32) {
	for _, v := range a.data {
		floats = append(floats, float32(v))
	}
	return floats
}

func (t *trial) expect(value string, want array) {
	name := fmt.Sprint("out", len(t.want))
	t.Builder.Output(name, value, want.shape...)
	t.want[name] = want
}

// verify runs the graph after a run on NaNs and after scribbling on its outputs,
// so that anything carried between runs or shared between ports shows.
func (t *trial) verify() {
	p, err := Compile(t.Model(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	run := func() {
		if err := p.Run(); err != nil {
			t.Fatal(err)
		}
	}
	for _, v := range p.Inputs() {
		spoil(v)
	}
	run()
	for _, v := range p.Inputs() {
		copy(v.Floats, t.feed[v.Name].floats())
	}
	// The average is rounded down, which forgives the runtime's own stray allocations.
	if allocations := testing.AllocsPerRun(10, run); allocations != 0 {
		t.Fatalf("a run allocates %v times", allocations)
	}
	for range 2 {
		run()
		for _, v := range p.Outputs() {
			compare(t, v, t.want[v.Name])
			spoil(v)
		}
		for _, v := range p.Inputs() {
			compare(t, v, t.feed[v.Name])
		}
	}
}

func spoil(v *Value) {
	for i := range v.Floats {
		v.Floats[i] = float32(math.NaN())
	}
}

func compare(t interface{ Fatalf(string, ...any) }, got *Value, want array) {
	same := func(g float32, w float64) bool {
		if math.IsNaN(w) || math.IsInf(w, 0) {
			return fmt.Sprint(g) == fmt.Sprint(w)
		}
		return math.Abs(float64(g)-w) <= 2e-5*(1+math.Abs(w))
	}
	if !slices.Equal(got.Shape, want.shape) || !slices.EqualFunc(got.Floats, want.data, same) {
		t.Fatalf("%s is %v %v, want %v %v", got.Name, got.Shape, got.Floats, want.shape, want.data)
	}
}

// single returns a model of one node, whose operands are its inputs if they
// have no values, and constants otherwise.
func single(opset int, op string, outputs int, attributes []onnx.Attribute, operands ...onnx.Tensor) *onnx.Model {
	var g onnx.Graph
	n := onnx.Node{Op: op, Attributes: attributes}
	for i, t := range operands {
		t.Name = fmt.Sprint("in", i)
		n.Inputs = append(n.Inputs, t.Name)
		if t.Floats == nil && t.Ints == nil {
			g.Inputs = append(g.Inputs, onnx.Port{Name: t.Name, Type: t.Type, Dims: onnx.Dims(t.Shape...)})
		} else {
			g.Initializers = append(g.Initializers, t)
		}
	}
	for i := range outputs {
		n.Outputs = append(n.Outputs, fmt.Sprint("out", i))
		g.Outputs = append(g.Outputs, onnx.Port{Name: n.Outputs[i]})
	}
	g.Nodes = []onnx.Node{n}
	return &onnx.Model{Opsets: map[string]int{"": opset}, Graph: g}
}

func attrs(list ...onnx.Attribute) []onnx.Attribute { return list }

func floatInput(shape ...int) onnx.Tensor { return onnx.Tensor{Type: onnx.Float, Shape: shape} }

func intList(values ...int64) onnx.Tensor {
	return onnx.Tensor{Type: onnx.Int64, Shape: []int{len(values)}, Ints: values}
}

func mustCompile(t testing.TB, m *onnx.Model, o Options) *Program {
	t.Helper()
	p, err := Compile(m, o)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func mustRun(t testing.TB, p *Program) {
	t.Helper()
	if err := p.Run(); err != nil {
		t.Fatal(err)
	}
}
