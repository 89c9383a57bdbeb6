package jacobian

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

func width(x node) int { return x.Shape()[1] }

func pick(x node, index []int) node {
	for k, j := range index {
		if j != k || len(index) != width(x) {
			return selection(index, width(x)).on(x)
		}
	}
	return x
}

func span(first, n int) []int {
	index := make([]int, n)
	for k := range index {
		index[k] = first + k
	}
	return index
}

func columns(x node, first, n int) node { return pick(x, span(first, n)) }

func concat(parts []node) node {
	if len(parts) == 1 {
		return parts[0]
	}
	a, b := concat(parts[:len(parts)/2]), concat(parts[len(parts)/2:])
	total := width(a) + width(b)
	return add(selection(span(0, width(a)), total).transpose.on(a), selection(span(width(a), width(b)), total).transpose.on(b))
}

// operand returns a node's ith input, broadcast to the shape of its output.
func (g *graph) operand(n *onnx.Node, i int) node {
	from, to := g.known[n.Inputs[i]].Shape, g.known[n.Outputs[0]].Shape
	from = append(slices.Repeat([]int{1}, len(to)-len(from)), from...)
	index := []int{0}
	for axis, size := range to {
		var next []int
		for _, outer := range index {
			for k := range size {
				next = append(next, outer*from[axis]+k%from[axis])
			}
		}
		index = next
	}
	return pick(g.value(n.Inputs[i]), index)
}

// rearrange translates an operator that only moves the values of its first
// inputs. The executor shows where each goes, by running it on their numbers.
func (g *graph) rearrange(n *onnx.Node, data int) (results []node) {
	probe := onnx.Model{IRVersion: g.model.IRVersion, Opsets: g.model.Opsets, Graph: onnx.Graph{Nodes: []onnx.Node{*n}}}
	var parts []node
	count := 0
	for i, name := range n.Inputs {
		if name == "" || slices.Contains(n.Inputs[:i], name) {
			continue
		}
		v := g.known[name]
		t := onnx.Tensor{Name: name, Type: v.Type, Shape: v.Shape, Floats: v.Floats, Ints: v.Ints}
		if i >= data {
			g.fixed(n, i)
		} else if len(v.Floats) > 0 {
			t.Type, t.Floats, parts = onnx.Float, make([]float32, len(v.Floats)), append(parts, g.value(name))
			for k := range t.Floats {
				t.Floats[k], count = float32(count), count+1
			}
		}
		probe.Graph.Initializers = append(probe.Graph.Initializers, t)
	}
	for _, name := range n.Outputs {
		probe.Graph.Outputs = append(probe.Graph.Outputs, onnx.Port{Name: name})
	}
	program, all := must(engine.Compile(&probe, engine.Options{})), concat(parts)
	if err := program.Run(); err != nil {
		panic(err)
	}
	results = make([]node, len(n.Outputs))
	for i, v := range program.Outputs() {
		var index []int
		for _, number := range v.Floats {
			index = append(index, int(number))
		}
		if index != nil {
			results[i] = pick(all, index)
		}
	}
	return results
}
