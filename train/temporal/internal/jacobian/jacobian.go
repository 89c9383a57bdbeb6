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
	inputStd        []float64 // over the sample
	tape            *tape
	matrix          []float32 // Out×In
}

// New takes the ports' names and shapes from inputs and outputs. sample holds
// typical arguments: they set the size of a difference, and the methods are
// compared at some of them.
func New(model *onnx.Model, inputs, outputs []*engine.Value, sample [][]float32) (_ *Function, err error) {
	f := &Function{In: wiring.Size(inputs...), Out: wiring.Size(outputs...), inputStd: columnStds(sample)}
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
	f.program, err = engine.Compile(model, options)
	if err != nil {
		return nil, err
	}
	for _, v := range inputs {
		f.inputs = append(f.inputs, f.program.Input(v.Name))
	}
	for _, v := range outputs {
		f.outputs = append(f.outputs, f.program.Output(v.Name))
	}
	f.matrix = make([]float32, f.Out*f.In)
	f.tape, f.Fallback = newTape(model, options, f, sample[0])
	if f.Fallback == nil {
		f.Fallback = f.checkGradients(sample)
	}
	return f, nil
}

// Pullback is the vector-Jacobian product: it sets dst, rows×In, to seeds, rows×Out, times
// the Jacobian at x.
func (f *Function) Pullback(dst, seeds []float32, rows int, x []float32) error {
	dst = dst[:rows*f.In]
	if f.Fallback == nil {
		// Reverse mode gives NaN at such points as the root of zero; differences may not.
		if err := f.reverse(dst, seeds, rows, x); err == nil && finite(dst) {
			return nil
		}
	}
	if err := f.differences(f.matrix, x, 1); err != nil {
		return err
	}
	f.timesMatrix(dst, seeds, rows)
	if !finite(dst) {
		return ErrNotFinite
	}
	return nil
}

// reverse pulls back the seeds, or the identity if that has fewer rows.
func (f *Function) reverse(dst, seeds []float32, rows int, x []float32) error {
	if rows <= f.Out {
		return f.tape.pullback(dst, seeds, rows, x)
	}
	if err := f.tape.pullback(f.matrix, nil, f.Out, x); err != nil {
		return err
	}
	f.timesMatrix(dst, seeds, rows)
	return nil
}

// timesMatrix sets dst to seeds times f.matrix.
func (f *Function) timesMatrix(dst, seeds []float32, rows int) {
	kernel.Gemm(rows, f.In, f.Out, seeds, f.Out, 1, f.matrix, f.In, dst, f.In, false)
}

// Random reports whether runs at x differ.
func (f *Function) Random(x []float32) bool {
	first, err := f.eval(nil, x)
	for range 8 {
		again, _ := f.eval(nil, x)
		if err == nil && !slices.Equal(first, again) {
			return true
		}
	}
	return false
}

// eval returns the result for x, in dst's memory.
func (f *Function) eval(dst, x []float32) ([]float32, error) {
	wiring.Set(x, f.inputs...)
	err := f.program.Run()
	return wiring.Append(dst[:0], f.outputs...), err
}

func finite(values []float32) bool {
	for _, x := range values {
		if !(x >= -math.MaxFloat32 && x <= math.MaxFloat32) {
			return false
		}
	}
	return true
}
