package engine

import (
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("If", operator{minInputs: 1, maxInputs: 1, shapeInputs: []int{0}, plan: planIf})
}

// planIf plans the chosen branch in place of the node.
func planIf(n *node) step {
	p := n.planner
	chosen, other := n.attribute("then_branch", onnx.KindGraph), n.attribute("else_branch", onnx.KindGraph)
	if n.constantNumber(0) == 0 {
		chosen = other
	}
	n.require(chosen != nil && chosen.Graph != nil, "a branch is missing")
	var locals []string
	for i, t := range chosen.Graph.Initializers {
		p.define(t.Name, constantTensor(&chosen.Graph.Initializers[i]))
		locals = append(locals, t.Name)
	}
	for i, inner := range chosen.Graph.Nodes {
		p.plan(chosen.Graph, i)
		locals = append(locals, inner.Outputs...)
	}
	for _, port := range chosen.Graph.Outputs {
		n.alias(p.lookup(port.Name, n.label))
	}
	for _, name := range locals {
		delete(p.tensors, name)
	}
	return nil
}

// withBranches returns the node and all the nodes of its subgraphs.
func withBranches(n *onnx.Node) []*onnx.Node {
	all := []*onnx.Node{n}
	for _, a := range n.Attributes {
		if a.Graph != nil {
			for i := range a.Graph.Nodes {
				all = append(all, withBranches(&a.Graph.Nodes[i])...)
			}
		}
	}
	return all
}

// namesRead returns the node's inputs, and whatever its subgraphs read or hand on.
func namesRead(n *onnx.Node) (names []string) {
	for _, inner := range withBranches(n) {
		names = append(names, inner.Inputs...)
		for _, a := range inner.Attributes {
			if a.Graph != nil {
				names = append(names, portNames(a.Graph.Outputs)...)
			}
		}
	}
	return names
}
