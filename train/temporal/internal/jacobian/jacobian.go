// Package jacobian differentiates one run of an ONNX model: in reverse mode
// through gorgonia, or by central differences on the executor.
//
// The model is taken as a function from one vector, its inputs end to end, to
// another, its outputs end to end. Integers have no slope.
package jacobian

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
)

// MaxValues limits the size of a Jacobian.
const MaxValues = 64 << 20

// ErrNotFinite reports a point at which the model has no finite slope.
var ErrNotFinite = errors.New("the model's slopes are not finite")

// Function is a model to differentiate. It serves one goroutine.
type Function struct {
	// In and Out are the lengths of its argument and its result.
	In, Out int
	// Fallback says why central differences stand in, or is nil if they do not.
	Fallback error
	// Disagreement is the relative difference of the two methods, if both ran.
	Disagreement float64

	program         *engine.Program
	inputs, outputs []*engine.Value
	spread          []float64 // of each input, over the sample
	tape            *tape
	matrix          []float32 // Out×In
}

// New takes the ports' names and shapes from inputs and outputs. sample holds
// typical arguments: they set the size of a difference, and the methods are
// compared at some of them.
func New(model *onnx.Model, inputs, outputs []*engine.Value, sample [][]float32) (_ *Function, err error) {
	f := &Function{In: wiring.Size(inputs...), Out: wiring.Size(outputs...), spread: spreads(sample)}
	if f.In > MaxValues/max(f.Out, 1) {
		return nil, fmt.Errorf("a Jacobian of %d by %d passes the limit of %d values", f.Out, f.In, MaxValues)
	}
	options := engine.Options{Shapes: map[string][]int{}}
	for _, v := range inputs {
		options.Shapes[v.Name] = v.Shape
	}
	for _, v := range outputs {
		options.Outputs = append(options.Outputs, v.Name)
	}
	if f.program, err = engine.Compile(model, options); err != nil {
		return nil, err
	}
	for _, v := range inputs {
		f.inputs = append(f.inputs, f.program.Input(v.Name))
	}
	for _, v := range outputs {
		f.outputs = append(f.outputs, f.program.Output(v.Name))
	}
	f.matrix = make([]float32, f.Out*f.In)
	if f.tape, f.Fallback = newTape(model, options, f, sample[0]); f.Fallback == nil {
		f.Fallback = f.check(sample)
	}
	return f, nil
}

// Pull sets dst, rows×In, to seeds, rows×Out, times the Jacobian at x.
func (f *Function) Pull(dst, seeds []float32, rows int, x []float32) error {
	dst = dst[:rows*f.In]
	// Reverse mode gives NaN at such points as the root of zero; differences may not.
	if f.Fallback == nil && f.reverse(dst, seeds, rows, x) == nil && finite(dst) {
		return nil
	}
	if err := f.differences(f.matrix, x, 1); err != nil {
		return err
	}
	if kernel.Gemm(rows, f.In, f.Out, seeds, f.Out, 1, f.matrix, f.In, dst, f.In, false); !finite(dst) {
		return ErrNotFinite
	}
	return nil
}

// reverse pulls back the seeds, or the identity if that has fewer rows.
func (f *Function) reverse(dst, seeds []float32, rows int, x []float32) error {
	if rows <= f.Out {
		return f.tape.pull(dst, seeds, rows, x)
	}
	if err := f.tape.pull(f.matrix, nil, f.Out, x); err != nil {
		return err
	}
	kernel.Gemm(rows, f.In, f.Out, seeds, f.Out, 1, f.matrix, f.In, dst, f.In, false)
	return nil
}

// Random reports whether runs at x differ.
func (f *Function) Random(x []float32) bool {
	first, err := f.at(nil, x)
	for range 8 {
		if again, _ := f.at(nil, x); err == nil && !slices.Equal(first, again) {
			return true
		}
	}
	return false
}

// at returns the result for x, in dst's memory.
func (f *Function) at(dst, x []float32) ([]float32, error) {
	wiring.Set(x, f.inputs...)
	err := f.program.Run()
	return wiring.Append(dst[:0], f.outputs...), err
}

func finite(values []float32) bool {
	return !slices.ContainsFunc(values, func(x float32) bool { return !(x >= -math.MaxFloat32 && x <= math.MaxFloat32) })
}
