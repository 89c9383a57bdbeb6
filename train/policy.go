package train

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// pilot is one step of a trained policy, without exploration, on some rows.
type pilot struct {
	networks           *networks
	graph              *nn.Graph
	inputs             []*nn.Node // by port
	settled, fear      *nn.Node   // fear is nil without it
	state, next        *nn.Node   // nil without memory
	carried, decisions []float32
}

func newPilot(n *networks, rows int) *pilot {
	p := &pilot{networks: n, graph: nn.NewGraph(rows), decisions: make([]float32, rows*n.decisionSize())}
	for _, port := range n.ports() {
		p.inputs = append(p.inputs, p.graph.Input(port.Name, port.Size))
	}
	obs := nn.Concat(p.inputs...)
	if n.memory == nil {
		p.settled = n.settle(n.decide(obs))
	} else {
		var features *nn.Node
		p.state, p.carried = p.graph.Input(policyfile.StateInPort, n.memory.StateSize()), make([]float32, rows*n.memory.StateSize())
		features, p.next = n.remember(obs, p.state)
		p.settled = n.settle(n.actor.Apply(features))
	}
	if n.Fear {
		_, p.fear = n.Danger(obs)
	}
	return p
}

func (p *pilot) forget(row int) {
	if p.state != nil {
		clear(p.carried[row*p.state.Cols:][:p.state.Cols])
	}
}

func (p *pilot) step(obs []float32, rows int) {
	if nn.Scatter(obs, p.inputs...); p.state != nil {
		p.state.Set(p.carried)
	}
	if p.graph.Forward(rows); p.state != nil {
		copy(p.carried, p.next.Value())
	}
}

// ports returns the graph's inputs, the state among them.
func (p *pilot) ports() []*nn.Node {
	if p.state == nil {
		return p.inputs
	}
	return append(slices.Clip(p.inputs), p.state)
}

// act returns a decision and the fear for each of the world's environments.
func (p *pilot) act(w *world) (decisions, fear []float32) {
	for i := range w.running {
		if w.running[i].length == 0 {
			p.forget(i)
		}
	}
	p.step(w.Obs, len(w.running))
	if copy(p.decisions, p.settled.Value()); p.networks.discrete() {
		for i := range p.decisions {
			p.decisions[i] = float32(argmax(p.settled.Value()[i*p.settled.Cols:][:p.settled.Cols]))
		}
	}
	return p.decisions, p.fear.Value()
}

// Policy is one step of a trained policy, without exploration. Package export
// writes it to a file.
type Policy struct {
	// Steps is how long it was trained.
	Steps int

	*pilot
	outputs []output
}

type output struct {
	port string
	node *nn.Node
}

func newPolicy(n *networks, steps int) *Policy {
	p := &Policy{Steps: steps, pilot: newPilot(n, 1)}
	if p.outputs = []output{{policyfile.ScoresPort, p.settled}}; !n.discrete() {
		p.outputs = []output{{policyfile.ActionPort, n.actuate(p.settled)}}
	}
	if p.next != nil {
		p.outputs = append(p.outputs, output{policyfile.StateOutPort, p.next})
	}
	if n.Fear {
		p.outputs = append(p.outputs, output{policyfile.FearPort, p.fear})
	}
	return p
}

// Reset clears the policy's memory.
func (p *Policy) Reset() { p.forget(0) }

// Evaluate runs one step on the input ports' values end to end, in raw units, from
// the state that the last step left. It returns every port's values by name.
func (p *Policy) Evaluate(inputs []float32) policyfile.Case {
	p.step(inputs, 1)
	c := policyfile.Case{Inputs: map[string][]float32{}, Outputs: map[string][]float32{}}
	for _, x := range p.ports() {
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
	for _, x := range p.ports() {
		nn.Trace(t, x, names)
	}
	for _, o := range p.outputs {
		emit(o.port, nn.Trace(t, o.node, names), o.node.Cols)
	}
}

// Observations returns the mean and standard deviation in training of each of Evaluate's values.
func (p *Policy) Observations() (mean, std []float32) {
	for j := range p.networks.obsSize() {
		m, s := p.networks.normalizer.Column(j)
		mean, std = append(mean, m), append(std, s)
	}
	return mean, std
}

// Manifest describes the policy to a robot, but for the self-test.
func (p *Policy) Manifest() policyfile.Policy {
	n := p.networks
	return policyfile.Manifest{Period: n.Period, Channels: n.Channels, Belief: n.Belief, BeliefModel: n.BeliefModel, ActionValues: n.Choices, Alarm: n.Alarm}
}
