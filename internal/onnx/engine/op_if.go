package engine

import "github.com/surefoot-robotics/surefoot/internal/onnx"

func init() {
	register("If", operator{minInputs: 1, maxInputs: 1, shapeInputs: []int{0}, plan: planIf})
}

// planIf plans the chosen branch in place of the node.
func planIf(n *node) step {
	p := n.planner
	chosen := n.attribute("then_branch", onnx.KindGraph)
	other := n.attribute("else_branch", onnx.KindGraph)
	if n.constantNumber(0) == 0 {
		chosen = other
	}
	n.require(chosen != nil && chosen.Graph != nil, "a branch is missing")
	var locals []string // the names that end with the branch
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
