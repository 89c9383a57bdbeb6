package draft

import (
	"errors"
	"regexp"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
)

// ports is what a model's graph says of its wiring.
type ports struct {
	// inputs are those that are not state.
	inputs  []onnx.Port
	outputs []string
	state   [][2]string
	output  string
	// guessed is set if the outputs' names do not say which is the action.
	guessed  bool
	actions  int
	numbered bool // the action is integers
}

func readPorts(model *onnx.Model) (p ports, err error) {
	g := &model.Graph
	if len(g.Outputs) == 0 {
		return p, errors.New("the model has no output")
	}
	var state []string
	for _, in := range g.Inputs {
		output := policyfile.StateOutput(g, in)
		if output == "" {
			output = guessStateOutput(g, in, state)
		}
		switch {
		case policyfile.PortSize(in) == 0:
		case output != "":
			p.state = append(p.state, [2]string{in.Name, output})
			state = append(state, output)
		default:
			p.inputs = append(p.inputs, in)
		}
	}
	p.outputs = policyfile.PortNames(g.Outputs)
	p.output, err = policyfile.ActionOutput(g, state)
	if err != nil {
		p.guessed = true
		p.output = append(without(p.outputs, state), p.outputs[0])[0]
	}
	program, err := engine.Compile(model, engine.Options{Outputs: append(state, p.output)})
	if err != nil {
		return p, err
	}
	action := program.Output(p.output)
	p.actions = len(action.Floats) + len(action.Ints)
	p.numbered = len(action.Ints) > 0
	return p, nil
}

// frameInput is where a tracker takes the number of its motion's frame.
const frameInput = "time_step"

// holdsMotion reports whether the model looks up a motion that has this array of orientations.
func (p *ports) holdsMotion(orientations string) bool {
	arrays := []string{"joint_pos", "joint_vel", orientations}
	return slices.Contains(policyfile.PortNames(p.inputs), frameInput) && len(without(arrays, p.outputs)) == 0
}

var soundsLikeState = regexp.MustCompile(`(?i)buffer|hidden|carry|memory|cell|rnn|lstm|gru|^[hc](x|\d|_|\.|$)`)

// guessStateOutput returns the first free output of the same shape, for an input named like a memory.
func guessStateOutput(g *onnx.Graph, in onnx.Port, taken []string) string {
	for _, out := range g.Outputs[1:] {
		if soundsLikeState.MatchString(in.Name) && slices.Equal(out.Shape(), in.Shape()) && !slices.Contains(taken, out.Name) {
			return out.Name
		}
	}
	return ""
}
