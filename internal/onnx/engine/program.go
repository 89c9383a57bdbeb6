package engine

import (
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// Value is an input or an output of a Program, in row-major order. Write and
// read the elements in place: replacing a slice has no effect on the program.
type Value struct {
	Name   string
	Type   onnx.Type
	Shape  []int
	Floats []float32 // if Type.IsFloat
	Ints   []int64   // if Type.IsInt: integers, and booleans as 0 and 1
}

// Program is a compiled model. It serves one goroutine at a time.
type Program struct {
	inputs, outputs []*Value
	steps           []step
	labels          []string // the node behind each step
}

// Inputs returns every input, in the model's order. They start as zeros.
func (p *Program) Inputs() []*Value { return p.inputs }

// Outputs returns the wanted outputs in order, each name once.
func (p *Program) Outputs() []*Value { return p.outputs }

// Input returns the input of that name, or nil.
func (p *Program) Input(name string) *Value { return find(p.inputs, name) }

// Output returns the wanted output of that name, or nil.
func (p *Program) Output(name string) *Value { return find(p.outputs, name) }

// Run computes the outputs from the inputs, without allocating. It never alters
// an input, and no output shares memory with an input or another output. It
// fails only for reasons in the data, such as an integer divided by zero.
func (p *Program) Run() error {
	for i, run := range p.steps {
		if err := run(); err != nil {
			return fmt.Errorf("%s: %w", p.labels[i], err)
		}
	}
	return nil
}

func find(values []*Value, name string) *Value {
	if i := slices.IndexFunc(values, func(v *Value) bool { return v.Name == name }); i >= 0 {
		return values[i]
	}
	return nil
}
