package train

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
	"github.com/surefoot-robotics/surefoot/train/memory"
)

// networks are the parts of a learner that go to the robot. Learners and
// exports alike build their graphs from these methods, and from no others.
type networks struct {
	policySpec
	normalizer *nn.Normalizer
	memory     *memory.Encoder // nil without one
	actor      network
	danger     *nn.MLP // nil without fear
}

// network is an MLP, or another tool's policy.
type network interface {
	Apply(*nn.Node) *nn.Node
	Params() []*nn.Param
}

func newNetworks(spec policySpec, rng *rand.Rand) *networks {
	// A small last layer starts a network with no preference.
	const outGain = 0.01
	obsSize := spec.obsSize()
	n := &networks{policySpec: spec, normalizer: nn.NewNormalizer(obsSize)}

	actorInputs := obsSize
	if spec.Memory.On() {
		n.memory = memory.New("memory", spec.Memory, obsSize, rng)
		actorInputs += n.memory.Cols()
	}
	actorOutputs := rollout.ActionSize(spec.Low, spec.Choices)
	if spec.Squash {
		actorOutputs *= 2
	}
	if spec.Start != nil {
		n.actor = spec.Start.network
	} else {
		n.actor = spec.newMLP("actor", actorInputs, actorOutputs, outGain, rng)
	}
	if spec.Fear {
		n.danger = spec.newMLP("fear", obsSize, 1, outGain, rng)
	}
	return n
}

// encode records the features that a network with memory reads, which are the
// normalised observation beside the encoder's output, and the state after each row.
func (n *networks) encode(encoder *memory.Encoder, obs, state *nn.Node) (features, nextState *nn.Node) {
	normalized := n.normalizer.Apply(obs)
	encoded, nextState := encoder.Apply(normalized, state)
	return nn.Concat(normalized, encoded), nextState
}

// actorOutput records the output of an actor without memory.
func (n *networks) actorOutput(obs *nn.Node) *nn.Node { return n.actor.Apply(n.actorFeatures(obs)) }

// actorFeatures records what an actor without memory reads. A tuned one does its own scaling.
func (n *networks) actorFeatures(obs *nn.Node) *nn.Node {
	if n.Start != nil {
		return obs
	}
	return n.normalizer.Apply(obs)
}

// deterministic records what the actor's output comes to without exploration:
// scores, or a continuous decision.
func (n *networks) deterministic(output *nn.Node) *nn.Node {
	if n.Squash {
		return nn.Tanh(nn.Columns(output, 0, len(n.Low)))
	}
	return output
}

// newDistribution returns the distribution of decisions about an output that is not
// squashed, and the parameters that it learns beside the actor's.
func (n *networks) newDistribution(output *nn.Node, initialStd float64) (nn.Distribution, []*nn.Param) {
	if n.discrete() {
		return nn.NewCategorical(output), nil
	}
	logStd := nn.NewParam("log_std", output.Cols)
	for i := range logStd.Value {
		logStd.Value[i] = float32(math.Log(initialStd))
	}
	return nn.NewGaussian(output, logStd), []*nn.Param{logStd}
}

// physicalAction records a continuous decision's action, in physical units.
func (n *networks) physicalAction(decision *nn.Node) *nn.Node {
	if n.Start != nil {
		return decision // which the simulator keeps within its bounds
	}
	shift := make([]float32, len(n.Low))
	scale := make([]float32, len(n.Low))
	for i, low := range n.Low {
		high := n.High[i]
		shift[i] = (high + low) / (high - low)
		scale[i] = (high - low) / 2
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

// params returns every parameter that a checkpoint stores.
func (n *networks) params() []*nn.Param {
	if n.Fear {
		return slices.Concat(n.policyParams(), n.danger.Params())
	}
	return n.policyParams()
}
