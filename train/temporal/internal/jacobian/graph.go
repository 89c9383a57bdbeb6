package jacobian

import (
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
)

// maxTapeValues limits the sum of the sizes of a model's tensors that vary.
const maxTapeValues = 1 << 20

type node = *gorgonia.Node

// graph translates a model into gorgonia. One run of the executor gives every tensor's
// shape, and the values of those that do not vary. Its methods panic on failure, for
// recoverAsError.
type graph struct {
	model   *onnx.Model
	needed  []onnx.Node              // those that the outputs depend on, in order
	known   map[string]*engine.Value // every tensor, as that run left it
	varying map[string]node          // the tensors that depend on the inputs
	graph   *gorgonia.ExprGraph
	leaves  int // counted, to give each a name of its own
}

// newGraph runs the model at x, which holds the inputs end to end.
func newGraph(model *onnx.Model, options engine.Options, inputs []*engine.Value, x []float32) *graph {
	g := &graph{
		model:   model,
		needed:  neededNodes(model, options.Outputs),
		known:   map[string]*engine.Value{},
		varying: map[string]node{},
		graph:   gorgonia.NewGraph(),
	}
	// This copy of the model has each needed node's results as outputs.
	exposed := *model
	exposed.Graph.Outputs = nil
	for _, n := range slices.Backward(g.needed) {
		for _, name := range n.Outputs {
			if name != "" {
				exposed.Graph.Outputs = append(exposed.Graph.Outputs, onnx.Port{Name: name})
			}
		}
	}
	options.Outputs = nil
	program := must(engine.Compile(&exposed, options))
	for _, t := range model.Graph.Initializers {
		g.known[t.Name] = &engine.Value{Name: t.Name, Type: t.Type, Shape: t.Shape, Floats: t.Floats, Ints: t.Ints}
	}
	for _, v := range slices.Concat(program.Inputs(), program.Outputs()) {
		g.known[v.Name] = v
	}
	for _, v := range inputs {
		wiring.Set(x, g.known[v.Name])
		x = x[wiring.Size(v):]
	}
	if err := program.Run(); err != nil {
		panic(err)
	}
	return g
}

// neededNodes returns the nodes that the outputs depend on, in the model's order.
func neededNodes(model *onnx.Model, outputs []string) (needed []onnx.Node) {
	wanted := map[string]bool{}
	for _, name := range outputs {
		wanted[name] = true
	}
	for _, n := range slices.Backward(model.Graph.Nodes) {
		if !slices.ContainsFunc(n.Outputs, func(name string) bool { return wanted[name] }) {
			continue
		}
		if n.Op == "If" { // its branches read values that it does not list
			panic(unsupported(n.Op))
		}
		for _, name := range n.Inputs {
			wanted[name] = name != "" // an empty name is an input left out
		}
		needed = append(needed, n)
	}
	slices.Reverse(needed)
	return needed
}

// translate returns the outputs, end to end, for the inputs in x.
func (g *graph) translate(x node, inputs, outputs []*engine.Value) node {
	first := 0
	for _, v := range inputs {
		if size := wiring.Size(v); size > 0 {
			g.varying[v.Name] = columns(x, first, size)
			first += size
		}
	}
	tapeValues := 0
	for _, n := range g.needed {
		readsOnlyShape := n.Op == "Shape" || n.Op == "Size"
		if readsOnlyShape || !slices.ContainsFunc(n.Inputs, g.varies) {
			continue
		}
		g.refuseIntegers(&n)
		if v := g.known[n.Outputs[0]]; v != nil {
			tapeValues += len(v.Floats)
		}
		if tapeValues > maxTapeValues {
			panic(unsupported("the memory for a model this large"))
		}
		for i, y := range g.apply(&n) {
			if i < len(n.Outputs) && n.Outputs[i] != "" {
				g.varying[n.Outputs[i]] = y
			}
		}
	}
	var parts []node
	for _, v := range outputs {
		if wiring.Size(v) > 0 {
			parts = append(parts, g.value(v.Name))
		}
	}
	return concat(parts)
}

func (g *graph) varies(name string) bool { return g.varying[name] != nil }

// refuseIntegers panics if a node's first output is an integer, or an input that varies is.
func (g *graph) refuseIntegers(n *onnx.Node) {
	integer := func(name string) bool { return g.known[name] != nil && !g.known[name].Type.IsFloat() }
	varyingInteger := func(name string) bool { return g.varies(name) && integer(name) }
	if integer(n.Outputs[0]) || slices.ContainsFunc(n.Inputs, varyingInteger) {
		panic(unsupported(n.Op + " on integers"))
	}
}

// matrix returns a new leaf that holds values, in blockRows rows.
func (g *graph) matrix(values []float32) node {
	g.leaves++
	return gorgonia.NodeFromAny(g.graph, dense(values), gorgonia.WithName(fmt.Sprint("leaf", g.leaves)))
}

// constant keeps its values finite, so that a mask of zero can hide them.
func (g *graph) constant(row []float32) node {
	values := slices.Repeat(row, blockRows)
	for k, x := range values {
		values[k] = max(-math.MaxFloat32, min(x, math.MaxFloat32))
	}
	return g.matrix(values)
}

// filledLike returns a constant as wide as x.
func (g *graph) filledLike(x node, value float32) node {
	return g.constant(slices.Repeat([]float32{value}, width(x)))
}

// value returns a tensor's node, which is a constant if the tensor does not vary.
func (g *graph) value(name string) node {
	if x := g.varying[name]; x != nil {
		return x
	}
	return g.constant(wiring.Append(nil, g.known[name]))
}

// fixed returns a node's ith input, which must not vary, or nil if it has none.
func (g *graph) fixed(n *onnx.Node, i int) *engine.Value {
	if i >= len(n.Inputs) {
		return nil
	}
	if g.varies(n.Inputs[i]) {
		panic(unsupported(fmt.Sprintf("%s with an input %d that varies", n.Op, i)))
	}
	return g.known[n.Inputs[i]]
}
