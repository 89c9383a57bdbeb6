package densenet

import (
	"maps"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// Model returns the model with its layers' parameters as they are now. Each layer gets tensors of its
// own, so whatever else shared the old ones keeps them. A MatMul gains an Add for its bias.
func (n *Network) Model() *onnx.Model {
	model := *n.model
	model.Source = onnx.Source{}
	model.Metadata = maps.Clone(n.model.Metadata)
	model.IRVersion = max(model.IRVersion, 4) // older ones list every initializer as an input
	g := &model.Graph
	g.Nodes = nil
	g.Initializers = slices.Clone(g.Initializers)
	names := n.names()
	for index, node := range n.model.Graph.Nodes {
		l := n.layers[index]
		if l == nil {
			g.Nodes = append(g.Nodes, node)
			continue
		}
		x, y := node.Inputs[0], node.Outputs[0]
		w, b := l.Params()[0].Value, l.Params()[1].Value
		weight, bias := names.fresh(y+".weight"), names.fresh(y+".bias")
		g.Initializers = append(g.Initializers,
			onnx.Tensor{Name: weight, Type: onnx.Float, Shape: []int{len(w) / len(b), len(b)}, Floats: slices.Clone(w)},
			onnx.Tensor{Name: bias, Type: onnx.Float, Shape: []int{len(b)}, Floats: slices.Clone(b)})
		if node.Op == "Gemm" {
			gemm := onnx.Node{Name: node.Name, Op: "Gemm", Inputs: []string{x, weight, bias}, Outputs: node.Outputs}
			if transA := node.Attribute("transA"); transA != nil {
				gemm.Attributes = []onnx.Attribute{*transA}
			}
			g.Nodes = append(g.Nodes, gemm)
			continue
		}
		product := names.fresh(y + ".product")
		g.Nodes = append(g.Nodes,
			onnx.Node{Name: node.Name, Op: "MatMul", Inputs: []string{x, weight}, Outputs: []string{product}},
			onnx.Node{Op: "Add", Inputs: []string{product, bias}, Outputs: node.Outputs})
	}
	dropUnread(g)
	return &model
}

// nameSet holds the names of a graph's tensors.
type nameSet map[string]bool

func (n *Network) names() nameSet {
	names := nameSet{}
	for name := range n.varies { // every input and result
		names[name] = true
	}
	for _, t := range n.model.Graph.Initializers {
		names[t.Name] = true
	}
	return names
}

// fresh returns a name that no tensor has yet.
func (s nameSet) fresh(name string) string {
	for s[name] {
		name += "_"
	}
	s[name] = true
	return name
}

// dropUnread removes the initializers that nothing reads.
func dropUnread(g *onnx.Graph) {
	read := nameSet{}
	read.addReads(g)
	g.Initializers = slices.DeleteFunc(g.Initializers, func(t onnx.Tensor) bool { return !read[t.Name] })
}

func (s nameSet) addReads(g *onnx.Graph) {
	for _, port := range g.Outputs {
		s[port.Name] = true
	}
	for _, node := range g.Nodes {
		for _, name := range node.Inputs {
			s[name] = true
		}
		for _, a := range node.Attributes {
			if a.Graph != nil {
				s.addReads(a.Graph)
			}
		}
	}
}
