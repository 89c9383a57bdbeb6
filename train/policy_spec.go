package train

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/sim"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
	"github.com/surefoot-robotics/surefoot/train/memory"
)

// policySpec is all that it takes to build a policy, without its simulator. A checkpoint stores it.
type policySpec struct {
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
	// BeliefModel is the file of a learned belief: from fit, or learned with the policy.
	BeliefModel []byte `json:"belief_model,omitempty"`
	// Start is nil unless the policy is another one, tuned. Its decisions are then its physical actions.
	Start *startSpec `json:"start,omitempty"`
}

func newPolicySpec(task Task, simSpec sim.Spec) policySpec {
	s := policySpec{
		Period:  simSpec.Period.Seconds(),
		Belief:  rollout.BeliefName(task.Sim),
		Inputs:  task.Inputs,
		Low:     simSpec.Low,
		High:    simSpec.High,
		Choices: simSpec.Choices,
		Network: task.Network,
		Memory:  task.Memory,
		Fear:    task.Fear.HasClassifier(),
	}
	for _, c := range simSpec.Channels {
		s.Channels = append(s.Channels, policyfile.Channel{Name: c.Name, Size: c.Size})
	}
	return s
}

func (s policySpec) discrete() bool { return len(s.Choices) > 0 }

// port is one input of the policy's graph.
type port struct {
	name string
	size int
}

// ports returns the inputs that make up an observation, in order.
func (s policySpec) ports() (ports []port) {
	if s.Start == nil {
		return s.taskPorts()
	}
	for _, input := range s.Start.network.Inputs {
		ports = append(ports, port{input.Name, input.Size})
	}
	return ports
}

// taskPorts returns the parts of the task's observation, which a policy that starts at random has as its inputs.
func (s policySpec) taskPorts() []port {
	size := 0
	for _, c := range s.Channels {
		size += c.Size
	}
	ports := []port{{policyfile.ObsPort, size}}
	if s.Inputs.Std {
		ports = append(ports, port{policyfile.ObsStdPort, size})
	}
	if s.Inputs.LastAction {
		ports = append(ports, port{policyfile.LastActionPort, rollout.ActionSize(s.Low, s.Choices)})
	}
	return ports
}

func (s policySpec) obsSize() (size int) {
	for _, port := range s.ports() {
		size += port.size
	}
	return size
}

// decisionSize is the length of a decision. A decision is an action as a learner sees
// it: the index of a choice, or continuous values whose bounds are ±1.
func (s policySpec) decisionSize() int {
	if s.discrete() {
		return 1
	}
	return len(s.Low)
}

// randomDecisions fills dst with uniformly random decisions.
func (s policySpec) randomDecisions(dst []float32, rng random) {
	for i := range dst {
		// A discrete task discards this draw, but the results of its seeds depend on it.
		dst[i] = 2*rng.Float32() - 1
		if s.discrete() {
			dst[i] = float32(rng.IntN(len(s.Choices)))
		}
	}
}

// newMLP returns a random network with the task's hidden layers and activation.
func (s policySpec) newMLP(name string, in, out int, outGain float64, rng *rand.Rand) *nn.MLP {
	return nn.NewMLP(name, in, s.Network.Hidden, out, nn.Activation(s.Network.Activation), outGain, rng)
}

func (s policySpec) check() error {
	for i, c := range s.Channels {
		if err := within(config.Item("channels", i)+".size", c.Size, 1, maxPortSize); err != nil {
			return err
		}
	}
	wrongSize := func(action []float32) bool { return len(action) != len(s.Low) }
	if wrongSize(s.High) || slices.ContainsFunc(s.Choices, wrongSize) {
		return errors.New("low, high and each of choices must have one size")
	}
	for i, low := range s.Low {
		if s.High[i] <= low {
			return config.Errorf(config.Item("high", i), "must be above low")
		}
	}
	return cmp.Or(
		s.checkStart(),
		positive("period", s.Period),
		within("channels", s.obsSize(), 1, maxPortSize),
		within("low", len(s.Low), 1, maxPortSize),
		within("choices", len(s.Choices), 0, maxPortSize),
		config.Under("network", s.Network.check()),
		config.Under("memory", s.Memory.Check()),
	)
}
