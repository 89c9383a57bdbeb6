package train

import (
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/manifest"
	"github.com/surefoot-robotics/surefoot/internal/nn"
	"github.com/surefoot-robotics/surefoot/internal/observe"
	"github.com/surefoot-robotics/surefoot/sim"
)

// blueprint is all that it takes to build a policy, without its simulator.
type blueprint struct {
	Period   float64            `json:"period"` // seconds
	Channels []manifest.Channel `json:"channels"`
	Belief   string             `json:"belief"`
	Low      []float32          `json:"low"`
	High     []float32          `json:"high"`
	Choices  [][]float32        `json:"choices,omitempty"` // nil if actions are continuous
	Network  NetworkConfig      `json:"network"`
	Fear     bool               `json:"fear"`
}

func newBlueprint(task Task, spec sim.Spec) blueprint {
	b := blueprint{
		Period: spec.Period.Seconds(), Belief: observe.BeliefName(task.Sim),
		Low: spec.Low, High: spec.High, Choices: spec.Choices,
		Network: task.Network, Fear: task.Fear.Factor > 0,
	}
	for _, c := range spec.Channels {
		b.Channels = append(b.Channels, manifest.Channel{Name: c.Name, Size: c.Size})
	}
	return b
}

func (b blueprint) discrete() bool { return len(b.Choices) > 0 }

func (b blueprint) obsSize() (size int) {
	for _, c := range b.Channels {
		size += c.Size
	}
	return size
}

func (b blueprint) mlp(name string, out int, outGain float64, rng *rand.Rand) *nn.MLP {
	return nn.NewMLP(name, b.obsSize(), b.Network.Hidden, out, nn.Activations[b.Network.Activation], outGain, rng)
}

// networks are the parts of a learner that go to the robot. Learners and
// exports alike build their graphs from these methods, and from no others.
type networks struct {
	blueprint
	normalizer    *nn.Normalizer
	actor, danger *nn.MLP // danger is nil without fear
}

func newNetworks(b blueprint, rng *rand.Rand) *networks {
	n := &networks{blueprint: b, normalizer: nn.NewNormalizer(b.obsSize())}
	out := len(b.Low)
	if b.discrete() {
		out = len(b.Choices)
	}
	// A small last layer starts the policy with no preference.
	n.actor = b.mlp("actor", out, 0.01, rng)
	if b.Fear {
		n.danger = b.mlp("fear", 1, 0.01, rng)
	}
	return n
}

// decide records the scores of discrete actions, or a continuous action whose bounds are ±1.
func (n *networks) decide(obs *nn.Node) *nn.Node { return n.actor.Apply(n.normalizer.Apply(obs)) }

// actuate records a continuous decision's action, in physical units.
func (n *networks) actuate(decision *nn.Node) *nn.Node {
	shift, scale := make([]float32, len(n.Low)), make([]float32, len(n.Low))
	for i, low := range n.Low {
		shift[i], scale[i] = (n.High[i]+low)/(n.High[i]-low), (n.High[i]-low)/2
	}
	return nn.Rescale(nn.Clip(decision, 1), shift, scale)
}

// Danger implements fear.Classifier.
func (n *networks) Danger(obs *nn.Node) (logit, score *nn.Node) {
	logit = n.danger.Apply(n.normalizer.Apply(obs))
	return logit, nn.Sigmoid(logit)
}

// DangerParams implements fear.Classifier.
func (n *networks) DangerParams() []*nn.Param { return n.danger.Params() }

func (n *networks) params() []*nn.Param {
	if n.Fear {
		return slices.Concat(n.actor.Params(), n.danger.Params())
	}
	return n.actor.Params()
}

// Policy is one step of a trained policy, without exploration. Package export
// writes it to a file.
type Policy struct {
	// Steps is how long it was trained.
	Steps int

	networks *networks
	graph    *nn.Graph
	obs      *nn.Node
	outputs  []output
}

type output struct {
	port string
	node *nn.Node
}

func newPolicy(n *networks, steps int) *Policy {
	p := &Policy{Steps: steps, networks: n, graph: nn.NewGraph(1)}
	p.obs = p.graph.Input(manifest.Obs, n.obsSize())
	if decision := n.decide(p.obs); n.discrete() {
		p.outputs = []output{{manifest.Scores, decision}}
	} else {
		p.outputs = []output{{manifest.Action, n.actuate(decision)}}
	}
	if n.Fear {
		_, score := n.Danger(p.obs)
		p.outputs = append(p.outputs, output{manifest.Fear, score})
	}
	return p
}

// Evaluate returns each output, by port name, for one observation in raw units.
func (p *Policy) Evaluate(obs []float32) map[string][]float32 {
	p.graph.Forward(p.obs.Set(obs))
	outputs := map[string][]float32{}
	for _, o := range p.outputs {
		outputs[o.port] = slices.Clone(o.node.Value())
	}
	return outputs
}

// Trace writes the graph that Evaluate runs to t, and tells emit of each output.
func (p *Policy) Trace(t nn.Tracer, emit func(port, tensor string, cols int)) {
	for _, o := range p.outputs {
		emit(o.port, nn.Trace(t, o.node), o.node.Cols)
	}
}

// Observations returns the mean and standard deviation of each value that the policy was trained on.
func (p *Policy) Observations() (mean, std []float32) {
	for j := range p.obs.Cols {
		m, s := p.networks.normalizer.Column(j)
		mean, std = append(mean, m), append(std, s)
	}
	return mean, std
}

// Manifest describes the policy to a robot, but for the self-test.
func (p *Policy) Manifest() manifest.Policy {
	n := p.networks
	return manifest.Policy{Period: n.Period, Channels: n.Channels, Belief: n.Belief, ActionValues: n.Choices}
}
