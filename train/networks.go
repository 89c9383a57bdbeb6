package train

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/sim"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
	"github.com/surefoot-robotics/surefoot/train/memory"
)

// blueprint is all that it takes to build a policy, without its simulator.
type blueprint struct {
	Period   float64              `json:"period"` // seconds
	Channels []policyfile.Channel `json:"channels"`
	Belief   string               `json:"belief"`
	Inputs   Inputs               `json:"inputs"`
	Low      []float32            `json:"low"`
	High     []float32            `json:"high"`
	Choices  [][]float32          `json:"choices,omitempty"` // nil if actions are continuous
	Network  NetworkConfig        `json:"network"`
	Memory   memory.Config        `json:"memory,omitzero"`
	// Squash says that the actor gives means and then log-spreads, and that an action is the tanh of its mean.
	Squash bool   `json:"squash,omitempty"`
	Fear   bool   `json:"fear"`
	Alarm  *Alarm `json:"alarm,omitempty"`
	// BeliefModel is the file of a belief that was learned with the policy.
	BeliefModel []byte `json:"belief_model,omitempty"`
}

func newBlueprint(task Task, spec sim.Spec) blueprint {
	b := blueprint{
		Period: spec.Period.Seconds(), Belief: rollout.BeliefName(task.Sim), Inputs: task.Inputs,
		Low: spec.Low, High: spec.High, Choices: spec.Choices,
		Network: task.Network, Memory: task.Memory, Fear: task.Fear.Factor > 0 && task.Fear.Radius > 0,
	}
	for _, c := range spec.Channels {
		b.Channels = append(b.Channels, policyfile.Channel{Name: c.Name, Size: c.Size})
	}
	return b
}

func (b blueprint) discrete() bool { return len(b.Choices) > 0 }

// ports returns the inputs that make up an observation, in order.
func (b blueprint) ports() []policyfile.Channel {
	size := 0
	for _, c := range b.Channels {
		size += c.Size
	}
	ports := []policyfile.Channel{{Name: policyfile.ObsPort, Size: size}}
	if b.Inputs.Std {
		ports = append(ports, policyfile.Channel{Name: policyfile.ObsStdPort, Size: size})
	}
	if b.Inputs.LastAction {
		ports = append(ports, policyfile.Channel{Name: policyfile.LastActionPort, Size: rollout.ActionSize(b.Low, b.Choices)})
	}
	return ports
}

func (b blueprint) obsSize() (size int) {
	for _, port := range b.ports() {
		size += port.Size
	}
	return size
}

// decisionSize is the length of a decision: the index of a choice, or an action whose bounds are ±1.
func (b blueprint) decisionSize() int {
	if b.discrete() {
		return 1
	}
	return len(b.Low)
}

func (b blueprint) randomDecisions(dst []float32, rng random) {
	for i := range dst {
		if dst[i] = 2*rng.Float32() - 1; b.discrete() {
			dst[i] = float32(rng.IntN(len(b.Choices)))
		}
	}
}

func (b blueprint) mlp(name string, in, out int, outGain float64, rng *rand.Rand) *nn.MLP {
	return nn.NewMLP(name, in, b.Network.Hidden, out, nn.Activations[b.Network.Activation], outGain, rng)
}

// networks are the parts of a learner that go to the robot. Learners and
// exports alike build their graphs from these methods, and from no others.
type networks struct {
	blueprint
	normalizer    *nn.Normalizer
	memory        *memory.Encoder // nil without one
	actor, danger *nn.MLP         // danger is nil without fear
}

func newNetworks(b blueprint, rng *rand.Rand) *networks {
	n := &networks{blueprint: b, normalizer: nn.NewNormalizer(b.obsSize())}
	out := rollout.ActionSize(b.Low, b.Choices)
	if b.Squash {
		out *= 2
	}
	features := b.obsSize()
	if b.Memory.On() {
		n.memory = memory.New("memory", b.Memory, b.obsSize(), rng)
		features += n.memory.Cols()
	}
	// A small last layer starts the policy with no preference.
	n.actor = b.mlp("actor", features, out, 0.01, rng)
	if b.Fear {
		n.danger = b.mlp("fear", b.obsSize(), 1, 0.01, rng)
	}
	return n
}

// remember records what the actor of a policy with memory reads, which is the
// observation beside the memory's output, and the state after each row.
func (n *networks) remember(obs, state *nn.Node) (features, next *nn.Node) {
	x := n.normalizer.Apply(obs)
	recalled, next := n.memory.Apply(x, state)
	return nn.Concat(x, recalled), next
}

// decide records the output of an actor without memory.
func (n *networks) decide(obs *nn.Node) *nn.Node { return n.actor.Apply(n.normalizer.Apply(obs)) }

// settle records what the actor's output comes to without exploration: scores,
// or a continuous decision.
func (n *networks) settle(output *nn.Node) *nn.Node {
	if n.Squash {
		return nn.Tanh(nn.Columns(output, 0, len(n.Low)))
	}
	return output
}

// explore returns the distribution of decisions about an output that is not
// squashed, and what that learns beside the actor.
func (n *networks) explore(output *nn.Node, initialStd float64) (nn.Distribution, []*nn.Param) {
	if n.discrete() {
		return nn.NewCategorical(output), nil
	}
	logStd := nn.NewParam("log_std", output.Cols)
	for i := range logStd.Value {
		logStd.Value[i] = float32(math.Log(initialStd))
	}
	return nn.NewGaussian(output, logStd), []*nn.Param{logStd}
}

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

// policyParams returns the actor's, and its memory's.
func (n *networks) policyParams() []*nn.Param {
	if n.memory != nil {
		return slices.Concat(n.actor.Params(), n.memory.Params())
	}
	return n.actor.Params()
}

func (n *networks) params() []*nn.Param {
	if n.Fear {
		return slices.Concat(n.policyParams(), n.danger.Params())
	}
	return n.policyParams()
}
