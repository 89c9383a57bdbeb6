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
			seen[name], wanted = true, append(wanted, name)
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
