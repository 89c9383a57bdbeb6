package train

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// deterministicPolicy runs trained networks without exploration, on a fixed number of rows.
type deterministicPolicy struct {
	nets  *networks
	graph *nn.Graph

	obsInputs        []*nn.Node // by port
	out              *nn.Node   // scores, or a continuous decision
	fear             *nn.Node   // nil without fear
	state, nextState *nn.Node   // nil without memory

	states    []float32 // [rows, stateSize]: what the last step left
	decisions []float32 // [rows, decisionSize]: the result of decide
}

func newDeterministicPolicy(nets *networks, rows int) *deterministicPolicy {
	p := &deterministicPolicy{
		nets:      nets,
		graph:     nn.NewGraph(rows),
		decisions: make([]float32, rows*nets.decisionSize()),
	}
	for _, port := range nets.ports() {
		p.obsInputs = append(p.obsInputs, p.graph.Input(port.name, port.size))
	}
	obs := nn.Concat(p.obsInputs...)
	if nets.memory == nil {
		p.out = nets.deterministic(nets.actorOutput(obs))
	} else {
		p.states = make([]float32, rows*nets.memory.StateSize())
		p.state = p.graph.Input(policyfile.StateInPort, nets.memory.StateSize())
		features, nextState := nets.encode(nets.memory, obs, p.state)
		p.nextState = nextState
		p.out = nets.deterministic(nets.actor.Apply(features))
	}
	if nets.Fear {
		_, p.fear = nets.Danger(obs)
	}
	return p
}

// step runs the graph on a row of obs for each of its rows, and moves the memory on.
func (p *deterministicPolicy) step(obs []float32) {
	nn.Scatter(obs, p.obsInputs...)
	if p.state != nil {
		p.state.Set(p.states)
	}
	p.graph.Forward(p.graph.MaxRows())
	if p.state != nil {
		copy(p.states, p.nextState.Value())
	}
}

// inputs returns the graph's inputs, the state among them.
func (p *deterministicPolicy) inputs() []*nn.Node {
	if p.state == nil {
		return p.obsInputs
	}
	return append(slices.Clip(p.obsInputs), p.state)
}

// decide returns a decision and the fear for each environment. The policy must have fear.
func (p *deterministicPolicy) decide(env *vecEnv) (decisions, fear []float32) {
	env.clearAtEpisodeStart(p.states)
	p.step(env.Obs)
	if p.nets.discrete() {
		for i := range p.decisions {
			p.decisions[i] = float32(argmax(rowOf(p.out.Value(), i, p.out.Cols)))
		}
	} else {
		copy(p.decisions, p.out.Value())
	}
	return p.decisions, p.fear.Value()
}
