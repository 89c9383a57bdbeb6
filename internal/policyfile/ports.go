package policyfile

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// PortNames returns the ports' names.
func PortNames(ports []onnx.Port) []string {
	var names []string
	for _, p := range ports {
		names = append(names, p.Name)
	}
	return names
}

// PortSize returns the number of values in a port, for a batch of one.
func PortSize(p onnx.Port) int {
	size, _ := onnx.Size(p.Shape()) // a port that is too large is the executor's to refuse
	return size
}

// in finds the word in h_in, state_ins, state_in_0 and in_state. A port with
// "input" in its name is as likely to be the observation.
var in = regexp.MustCompile(`(^|[_.])in(s?)($|[_.:\d])`)

// StateOutput returns the output that carries an input's next value, or "".
func StateOutput(g *onnx.Graph, input onnx.Port) string {
	if len(g.Outputs) < 2 {
		return ""
	}
	candidates := []string{in.ReplaceAllString(input.Name, "${1}out${2}${3}"), "next_" + input.Name, input.Name + "_out"}
	for _, output := range g.Outputs {
		if output.Name != input.Name && slices.Contains(candidates, output.Name) {
			return output.Name
		}
	}
	return ""
}

// actionNames are in order of preference: a robot wants no sampling.
var actionNames = []string{
	"action", "scores", "deterministic_continuous_actions", "deterministic_discrete_actions",
	"actions", "continuous_actions", "discrete_actions", "mu", "output",
}

// ActionOutput returns the output that is the action, given those that are state.
func ActionOutput(g *onnx.Graph, state []string) (string, error) {
	rest := slices.DeleteFunc(PortNames(g.Outputs), func(name string) bool {
		return slices.Contains(state, name) || name == FearPort
	})
	for _, name := range actionNames {
		if slices.Contains(rest, name) {
			return name, nil
		}
	}
	rest = slices.Compact(rest)
	if len(rest) == 1 {
		return rest[0], nil
	}
	return "", fmt.Errorf("is required, to choose among the outputs %q", PortNames(g.Outputs))
}
