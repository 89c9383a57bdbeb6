package jacobian

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// block is how many seeds one run of a tape pulls back.
const block = 32

// tape is a model and its backward pass in gorgonia. Each of the model's tensors
// is flattened into a row, and repeated for each seed.
type tape struct {
	in, out  int
	machine  gorgonia.VM
	x, seeds *gorgonia.Node
	pulled   gorgonia.Value
}

// newTape's error says why gorgonia cannot serve.
func newTape(model *onnx.Model, options engine.Options, f *Function, x []float32) (_ *tape, err error) {
	defer recovered(&err)
	g := newGraph(model, options, f.inputs, x)
	t := &tape{in: f.In, out: f.Out, x: g.matrix(make([]float32, block*f.In)), seeds: g.matrix(make([]float32, block*f.Out))}
	y := g.translate(t.x, f.inputs, f.outputs)
	grads := must(gorgonia.Backpropagate(gorgonia.Nodes{y}, gorgonia.Nodes{t.seeds}, gorgonia.Nodes{t.x}))
	gorgonia.Read(grads[0], &t.pulled)
	t.machine = gorgonia.NewTapeMachine(g.graph)
	return t, nil
}

// pull is Function.Pull. Nil seeds are the identity.
func (t *tape) pull(dst, seeds []float32, rows int, x []float32) (err error) {
	defer recovered(&err)
	points, part := floats(t.x.Value()), floats(t.seeds.Value())
	for first := 0; first < rows; first += block {
		n := min(block, rows-first)
		clear(part)
		for row := range block {
			if copy(points[row*t.in:], x); seeds == nil && row < n {
				part[row*t.out+first+row] = 1
			}
		}
		if seeds != nil {
			copy(part, seeds[first*t.out:][:n*t.out])
		}
		t.machine.Reset()
		if err := t.machine.RunAll(); err != nil {
			return fmt.Errorf("gorgonia failed: %w", err)
		}
		copy(dst[first*t.in:], floats(t.pulled)[:n*t.in])
	}
	return nil
}

// lack is the panic for what has no translation.
type lack string

// recovered turns a panic into an error: gorgonia reports some mistakes so, and
// the translation follows it.
func recovered(err *error) {
	switch cause := recover().(type) {
	case nil:
	case lack:
		*err = fmt.Errorf("gorgonia lacks %s", string(cause))
	default:
		*err = fmt.Errorf("gorgonia failed: %v", cause)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func dense(values []float32) *tensor.Dense {
	return tensor.New(tensor.WithShape(block, len(values)/block), tensor.WithBacking(values))
}

func floats(v gorgonia.Value) []float32 { return v.Data().([]float32) }
