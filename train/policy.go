package train

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// Policy is one step of a trained policy, without exploration. Package export
// writes it to a file.
type Policy struct {
	// Steps is how long it was trained.
	Steps int

	*deterministicPolicy
	outputs []outputPort
}

type outputPort struct {
	port string
	node *nn.Node
}

func newPolicy(n *networks, steps int) *Policy {
	p := &Policy{Steps: steps, deterministicPolicy: newDeterministicPolicy(n, 1)}
	switch {
	case n.Start != nil: // its ports stay as they were
		p.outputs = []outputPort{{n.Start.network.Output.Name, p.out}}
		return p
	case n.discrete():
		p.outputs = append(p.outputs, outputPort{policyfile.ScoresPort, p.out})
	default:
		p.outputs = append(p.outputs, outputPort{policyfile.ActionPort, n.physicalAction(p.out)})
	}
	if p.nextState != nil {
		p.outputs = append(p.outputs, outputPort{policyfile.StateOutPort, p.nextState})
	}
	if n.Fear {
		p.outputs = append(p.outputs, outputPort{policyfile.FearPort, p.fear})
	}
	return p
}

// Reset clears the policy's memory.
func (p *Policy) Reset() { clear(p.states) }

// Evaluate runs one step on the input ports' values end to end, in raw units, from
// the state that the last step left. It returns every port's values by name.
func (p *Policy) Evaluate(inputs []float32) policyfile.Case {
	p.step(inputs)
	c := policyfile.Case{Inputs: map[string][]float32{}, Outputs: map[string][]float32{}}
	for _, x := range p.inputs() {
		c.Inputs[x.Name()] = slices.Clone(x.Value())
	}
	for _, o := range p.outputs {
		c.Outputs[o.port] = slices.Clone(o.node.Value())
	}
	return c
}

// Trace writes the graph that Evaluate runs to t, and tells emit of each output.
func (p *Policy) Trace(t nn.Tracer, emit func(port, tensor string, cols int)) {
	names := map[*nn.Node]string{}
	for _, x := range p.inputs() {
		nn.Trace(t, x, names)
	}
	for _, o := range p.outputs {
		emit(o.port, nn.Trace(t, o.node, names), o.node.Cols)
	}
}

// Observations returns the mean and standard deviation in training of each of Evaluate's values.
func (p *Policy) Observations() (mean, std []float32) {
	for j := range p.nets.obsSize() {
		m, s := p.nets.normalizer.Column(j)
		mean = append(mean, m)
		std = append(std, s)
	}
	return mean, std
}

// Manifest describes the policy to a robot, but for the self-test.
func (p *Policy) Manifest() policyfile.Policy {
	return policyfile.Manifest{
		Period:       p.nets.Period,
		Channels:     p.nets.Channels,
		Belief:       p.nets.Belief,
		BeliefModel:  p.nets.BeliefModel,
		ActionValues: p.nets.Choices,
		Alarm:        p.nets.Alarm,
	}
}
