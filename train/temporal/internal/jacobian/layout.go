package jacobian

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

func width(x node) int { return x.Shape()[1] }

// gather returns the columns of x that index names. If that is all of them in order, it is x itself.
func gather(x node, index []int) node {
	for k, j := range index {
		if j != k || len(index) != width(x) {
			return selection(index, width(x)).on(x)
		}
	}
	return x
}

// span returns the n integers from first on.
func span(first, n int) []int {
	index := make([]int, n)
	for k := range index {
		index[k] = first + k
	}
	return index
}

func columns(x node, first, n int) node { return gather(x, span(first, n)) }

// concat sets parts side by side. It joins halves, which keeps the graph shallow.
func concat(parts []node) node {
	if len(parts) == 1 {
		return parts[0]
	}
	a, b := concat(parts[:len(parts)/2]), concat(parts[len(parts)/2:])
	total := width(a) + width(b)
	// A selection's transpose scatters columns among zeros.
	left := selection(span(0, width(a)), total).transpose.on(a)
	right := selection(span(width(a), width(b)), total).transpose.on(b)
	return add(left, right)
}

// operand returns a node's ith input, broadcast to the shape of its output.
func (g *graph) operand(n *onnx.Node, i int) node {
	from, to := g.known[n.Inputs[i]].Shape, g.known[n.Outputs[0]].Shape
	from = append(slices.Repeat([]int{1}, len(to)-len(from)), from...)
	index := []int{0} // for each place in the output's axes so far, its place in the input's
	for axis, size := range to {
		var next []int
		for _, outer := range index {
			for k := range size {
				next = append(next, outer*from[axis]+k%from[axis])
			}
		}
		index = next
	}
	return gather(g.value(n.Inputs[i]), index)
}

// rearrange translates an operator that only moves the values of its first dataInputs
// inputs. The executor shows where each value goes, by running it on their indices.
func (g *graph) rearrange(n *onnx.Node, dataInputs int) []node {
	probe := onnx.Model{IRVersion: g.model.IRVersion, Opsets: g.model.Opsets, Graph: onnx.Graph{Nodes: []onnx.Node{*n}}}
	var parts []node
	count := 0 // of the values in parts
	for i, name := range n.Inputs {
		if name == "" || slices.Contains(n.Inputs[:i], name) {
			continue
		}
		v := g.known[name]
		t := onnx.Tensor{Name: name, Type: v.Type, Shape: v.Shape, Floats: v.Floats, Ints: v.Ints}
		if i >= dataInputs {
			g.fixed(n, i) // it panics if the input varies
		} else if len(v.Floats) > 0 {
			parts = append(parts, g.value(name))
			t.Type = onnx.Float
			t.Floats = make([]float32, len(v.Floats))
			for k := range t.Floats {
				t.Floats[k] = float32(count + k)
			}
			count += len(t.Floats)
		}
		probe.Graph.Initializers = append(probe.Graph.Initializers, t)
	}
	for _, name := range n.Outputs {
		probe.Graph.Outputs = append(probe.Graph.Outputs, onnx.Port{Name: name})
	}
	program := must(engine.Compile(&probe, engine.Options{}))
	all := concat(parts)
	if err := program.Run(); err != nil {
		panic(err)
	}
	results := make([]node, len(n.Outputs))
	for i, v := range program.Outputs() {
		var index []int
		for _, source := range v.Floats {
			index = append(index, int(source))
		}
		if index != nil {
			results[i] = gather(all, index)
		}
	}
	return results
}
