package engine

import (
	"maps"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func portNames(ports []onnx.Port) []string {
	names := make([]string, len(ports))
	for i, port := range ports {
		names[i] = port.Name
	}
	return names
}

// wantedOutputs returns the outputs asked for, or by default all, each name once.
func wantedOutputs(g *onnx.Graph, asked []string) (wanted []string) {
	all := portNames(g.Outputs)
	for _, name := range asked {
		if !slices.Contains(all, name) {
			refuse("the model has no output %q; it has %q", name, all)
		}
	}
	if len(asked) == 0 {
		asked = all
	}
	seen := map[string]bool{}
	for _, name := range asked {
		if !seen[name] {
			seen[name] = true
			wanted = append(wanted, name)
		}
	}
	if len(wanted) == 0 {
		refuse("the model has no outputs")
	}
	return wanted
}

// neededNodes returns, in order, the indices of the nodes that the wanted outputs depend on.
func neededNodes(g *onnx.Graph, wanted []string) (nodes []int) {
	needed := map[string]bool{}
	for _, name := range wanted {
		needed[name] = true
	}
	for i, n := range slices.Backward(g.Nodes) {
		if slices.ContainsFunc(n.Outputs, func(name string) bool { return name != "" && needed[name] }) {
			nodes = append(nodes, i)
			for _, name := range namesRead(&n) {
				needed[name] = true
			}
		}
	}
	slices.Reverse(nodes)
	return nodes
}

// requireSupport checks the opset, and names all the unsupported operators of those nodes at once.
func requireSupport(m *onnx.Model, nodes []int) {
	if v := m.Opset(); v < MinOpset || v > MaxOpset {
		refuse("opset %d is not supported; export the model with an opset from %d to %d", v, MinOpset, MaxOpset)
	}
	missing := map[string]bool{}
	for _, i := range nodes {
		for _, n := range withBranches(&m.Graph.Nodes[i]) {
			if n.Domain != "" {
				missing[n.Domain+"."+n.Op] = true
			} else if _, ok := operators[n.Op]; !ok {
				missing[n.Op] = true
			}
		}
	}
	if len(missing) > 0 {
		refuse("unsupported operators: %s", strings.Join(slices.Sorted(maps.Keys(missing)), ", "))
	}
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
