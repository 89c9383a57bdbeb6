package onnx

import (
	"fmt"
	"slices"
)

// The versions that a Builder writes: old enough for any runtime in use.
const (
	builderIRVersion = 7
	builderOpset     = 13
)

// Builder writes a graph in the order it runs. Values are referred to by name:
// each method that makes one returns a name that no other has.
type Builder struct {
	graph Graph
	made  int // names made so far
}

// NewBuilder starts an empty graph.
func NewBuilder(name string) *Builder { return &Builder{graph: Graph{Name: name}} }

// Input adds a float32 input and returns its name. A negative size is symbolic.
func (b *Builder) Input(name string, shape ...int) string {
	b.graph.Inputs = append(b.graph.Inputs, Port{Name: name, Type: Float, Dims: Dims(shape...)})
	return name
}

// Constant adds a copy of values, in row-major order. With no shape it is a scalar.
func (b *Builder) Constant(values []float32, shape ...int) string {
	return b.initializer(Tensor{Type: Float, Shape: slices.Clone(shape), Floats: slices.Clone(values)})
}

// Ints adds a vector of int64, such as the shape that Reshape takes.
func (b *Builder) Ints(values ...int64) string {
	return b.initializer(Tensor{Type: Int64, Shape: []int{len(values)}, Ints: slices.Clone(values)})
}

func (b *Builder) initializer(t Tensor) string {
	t.Name = b.newName("const")
	b.graph.Initializers = append(b.graph.Initializers, t)
	return t.Name
}

// Node adds a node with one output and no attributes.
func (b *Builder) Node(op string, inputs ...string) string { return b.NodeWith(op, inputs) }

// NodeWith adds a node with one output.
func (b *Builder) NodeWith(op string, inputs []string, attributes ...Attribute) string {
	name := b.newName(op)
	b.graph.Nodes = append(b.graph.Nodes, Node{
		Name:       name + "_node",
		Op:         op,
		Inputs:     slices.Clone(inputs),
		Outputs:    []string{name},
		Attributes: slices.Clone(attributes),
	})
	return name
}

// Output makes value a float32 output of the given name. It goes through
// Identity, since onnx-go loses an output that another node reads.
func (b *Builder) Output(name, value string, shape ...int) {
	b.Node("Identity", value)
	b.graph.Nodes[len(b.graph.Nodes)-1].Outputs[0] = name
	b.graph.Outputs = append(b.graph.Outputs, Port{Name: name, Type: Float, Dims: Dims(shape...)})
}

// Model returns the graph as a model whose Metadata is ready to be filled.
func (b *Builder) Model() *Model {
	return &Model{
		IRVersion: builderIRVersion,
		Opsets:    map[string]int{"": builderOpset},
		Producer:  "surefoot",
		Metadata:  map[string]string{},
		Graph:     b.graph,
	}
}

func (b *Builder) newName(stem string) string {
	b.made++
	return fmt.Sprintf("_%s_%d", stem, b.made)
}
