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

// graph translates a model. One run of the executor gives every tensor's shape,
// and the values of those that do not vary.
type graph struct {
	model   *onnx.Model
	needed  []onnx.Node
	known   map[string]*engine.Value
	varying map[string]node
	graph   *gorgonia.ExprGraph
	leaves  int
}

func newGraph(model *onnx.Model, options engine.Options, inputs []*engine.Value, x []float32) *graph {
	g := &graph{model: model, known: map[string]*engine.Value{}, varying: map[string]node{}, graph: gorgonia.NewGraph()}
	wanted := map[string]bool{}
	for _, name := range options.Outputs {
		wanted[name] = true
	}
	open := *model
	open.Graph.Outputs, options.Outputs = nil, nil
	for _, n := range slices.Backward(model.Graph.Nodes) {
		if !slices.ContainsFunc(n.Outputs, func(name string) bool { return wanted[name] }) {
			continue
		}
		if n.Op == "If" { // its branches read values that it does not list
			panic(lack(n.Op))
		}
		for _, name := range n.Inputs {
			wanted[name] = name != ""
		}
		for _, name := range n.Outputs {
			if name != "" {
				open.Graph.Outputs = append(open.Graph.Outputs, onnx.Port{Name: name})
			}
		}
		g.needed = append(g.needed, n)
	}
	slices.Reverse(g.needed)
	program := must(engine.Compile(&open, options))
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

// translate returns the outputs, end to end, for the inputs in x.
func (g *graph) translate(x node, inputs, outputs []*engine.Value) node {
	first, total := 0, 0
	for _, v := range inputs {
		if n := wiring.Size(v); n > 0 {
			g.varying[v.Name], first = columns(x, first, n), first+n
		}
	}
	for _, n := range g.needed {
		if n.Op == "Shape" || n.Op == "Size" || !slices.ContainsFunc(n.Inputs, func(name string) bool { return g.varying[name] != nil }) {
			continue
		}
		for _, name := range slices.Concat(n.Inputs, n.Outputs[:1]) {
			if v := g.known[name]; v != nil && !v.Type.IsFloat() && (g.varying[name] != nil || name == n.Outputs[0]) {
				panic(lack(n.Op + " on integers"))
			}
		}
		if v := g.known[n.Outputs[0]]; v != nil {
			if total += len(v.Floats); total > maxTapeValues {
				panic(lack("the memory for a model this large"))
			}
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

func (g *graph) matrix(values []float32) node {
	g.leaves++
	return gorgonia.NodeFromAny(g.graph, dense(values), gorgonia.WithName(fmt.Sprint("leaf", g.leaves)))
}

// constant keeps its values finite, so that a mask of zero can hide them.
func (g *graph) constant(row []float32) node {
	values := slices.Repeat(row, block)
	for k, x := range values {
		values[k] = max(-math.MaxFloat32, min(x, math.MaxFloat32))
	}
	return g.matrix(values)
}

// like returns a constant as wide as x.
func (g *graph) like(x node, value float32) node {
	return g.constant(slices.Repeat([]float32{value}, width(x)))
}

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
	if g.varying[n.Inputs[i]] != nil {
		panic(lack(fmt.Sprintf("%s with an input %d that varies", n.Op, i)))
	}
	return g.known[n.Inputs[i]]
}
