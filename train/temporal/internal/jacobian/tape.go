package jacobian

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// blockRows is how many seeds one run of a tape pulls back.
const blockRows = 32

// tape is a model and its backward pass in gorgonia. Each of the model's tensors
// is flattened into a row, and repeated for each seed.
type tape struct {
	in, out  int
	machine  gorgonia.VM
	x, seeds *gorgonia.Node
	gradient gorgonia.Value
}

// newTape's error says why gorgonia cannot serve.
func newTape(model *onnx.Model, options engine.Options, f *Function, x []float32) (_ *tape, err error) {
	defer recoverAsError(&err)
	g := newGraph(model, options, f.inputs, x)
	t := &tape{in: f.In, out: f.Out}
	t.x = g.matrix(make([]float32, blockRows*f.In))
	t.seeds = g.matrix(make([]float32, blockRows*f.Out))
	y := g.translate(t.x, f.inputs, f.outputs)
	grads := must(gorgonia.Backpropagate(gorgonia.Nodes{y}, gorgonia.Nodes{t.seeds}, gorgonia.Nodes{t.x}))
	gorgonia.Read(grads[0], &t.gradient)
	t.machine = gorgonia.NewTapeMachine(g.graph)
	return t, nil
}

// pullback is Function.Pullback. Nil seeds are the identity.
func (t *tape) pullback(dst, seeds []float32, rows int, x []float32) (err error) {
	defer recoverAsError(&err)
	blockX, blockSeeds := floats(t.x.Value()), floats(t.seeds.Value())
	for first := 0; first < rows; first += blockRows {
		n := min(blockRows, rows-first)
		for row := range blockRows {
			copy(blockX[row*t.in:], x)
		}
		clear(blockSeeds)
		if seeds == nil {
			for row := range n {
				blockSeeds[row*t.out+first+row] = 1
			}
		} else {
			copy(blockSeeds, seeds[first*t.out:][:n*t.out])
		}
		t.machine.Reset()
		if err := t.machine.RunAll(); err != nil {
			return fmt.Errorf("gorgonia failed: %w", err)
		}
		copy(dst[first*t.in:], floats(t.gradient)[:n*t.in])
	}
	return nil
}

// unsupported is the panic for what has no translation.
type unsupported string

// recoverAsError turns a panic into an error: gorgonia reports some mistakes so, and
// the translation follows it.
func recoverAsError(err *error) {
	switch cause := recover().(type) {
	case nil:
	case unsupported:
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
	return tensor.New(tensor.WithShape(blockRows, len(values)/blockRows), tensor.WithBacking(values))
}

func floats(v gorgonia.Value) []float32 { return v.Data().([]float32) }
