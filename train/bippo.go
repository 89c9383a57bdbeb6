package train

import (
	"cmp"
	"math"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/ekf"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/dynamics"
)

const biPPOName = "bi-ppo"

func init() {
	algorithms[biPPOName] = algorithm{
		newLearner:       func(s setup) (learner, error) { return newBIPPO(s, newPPO) },
		newMemoryLearner: func(s setup) (learner, error) { return newBIPPO(s, newMemoryPPO) },
	}
}

// BIPPOConfig is the bi_ppo section of a task file, which shapes the belief's
// transition network. The policy learns by the ppo section.
type BIPPOConfig struct {
	// Hidden holds the width of each hidden layer.
	Hidden []int `key:"hidden"`
	// Past is how many earlier changes and actions the network sees.
	Past   int `key:"past"`
	Epochs int `key:"epochs"`
	// Replay is how many of the latest steps the network learns from, if the sensors
	// have noise. Zero leaves it only the steps since its last update.
	Replay int `key:"replay"`
	// LearningRate falls linearly to a tenth over the run.
	LearningRate float64 `key:"learning_rate"`
	// Plain is the baseline that takes readings as they are, and puts the
	// network's prediction in the place of missing ones.
	Plain bool `key:"plain"`
}

var defaultBIPPO = BIPPOConfig{Hidden: []int{64, 64}, Epochs: 10, Replay: 100_000, LearningRate: 4e-3}

func (c BIPPOConfig) check() error {
	if len(c.Hidden) == 0 {
		return config.Errorf("bi_ppo.hidden", "needs at least one layer")
	}
	return config.Under("bi_ppo", cmp.Or(
		NetworkConfig{Hidden: c.Hidden, Activation: "tanh"}.check(),
		within("past", c.Past, 0, ekf.MaxPast),
		within("epochs", c.Epochs, 1, 1000),
		within("replay", c.Replay, 0, 1_000_000),
		positive("learning_rate", c.LearningRate),
	))
}

// biPPO is PPO behind a belief whose transition model learns from the same
// rollouts, on the likelihood of the readings that arrived.
type biPPO struct {
	setup
	ppo      learner // with a memory or without
	model    transitionModel
	readings readingBuffer
}

// The model is updated after the fewest whole rollouts that give it this much data.
const (
	minModelSteps       = 1024 // over all environments
	minModelStepsPerEnv = 32
)

// iterate updates the model before the rollout and not after it, so that a
// checkpoint holds the very filter behind which its policy last learned.
func (b *biPPO) iterate() error {
	if b.readings.full() {
		if err := b.updateModel(); err != nil {
			return err
		}
	}
	return b.ppo.iterate()
}

func (b *biPPO) updateModel() error {
	cfg := b.task.BIPPO
	learningRate := cfg.LearningRate * (0.1 + 0.9*b.remaining())
	if err := b.model.Learn(b.readings.drain(), cfg.Epochs, learningRate); err != nil {
		return err
	}
	return b.model.install()
}

func (b *biPPO) listState(c *snapshot.Codec) {
	b.ppo.listState(c)
	b.readings.listState(c)
	snapshot.Nested(c, b.model)
}

func newBIPPO(s setup, newPolicyLearner func(setup) (learner, error)) (learner, error) {
	cfg := s.task.BIPPO
	spec := s.env.Spec()
	options := dynamics.OnlineOptions{
		Hidden: cfg.Hidden,
		Past:   cfg.Past,
		Plain:  cfg.Plain,
		Replay: cfg.Replay,
		Spikes: s.task.Sim.Sensors.Outliers.Rate > 0,
	}
	model, err := dynamics.NewOnline(rollout.BeliefSpec(spec), options, s.rng.Rand)
	if err != nil {
		return nil, config.Under("algorithm", err)
	}

	ppo, err := newPolicyLearner(s)
	if err != nil {
		return nil, err
	}

	horizon := s.task.PPO.Horizon
	stepsPerEnv := max(minModelStepsPerEnv, minModelSteps/float64(s.task.Envs))
	rollouts := int(math.Ceil(stepsPerEnv / float64(horizon)))
	b := &biPPO{
		setup:    s,
		ppo:      ppo,
		model:    transitionModel{Online: model, env: s.env, nets: s.nets},
		readings: newReadingBuffer(s.task.Envs, rollouts*horizon, spec.Size(), len(spec.Low)),
	}
	s.env.Tap = b.readings.add
	s.nets.Belief = policyfile.LearnedBelief
	return b, b.model.install()
}

// transitionModel is the belief's model while it is being trained.
type transitionModel struct {
	*dynamics.Online
	env  *vecEnv
	nets *networks
}

// install gives the model as it is now to the environments' beliefs, and to the policy's checkpoint.
func (m transitionModel) install() error {
	file, err := m.File()
	if err != nil {
		return err
	}
	m.nets.BeliefModel = file
	return m.env.Believe(file)
}

// UnmarshalBinary restores the model of a resumed run, and installs it.
func (m transitionModel) UnmarshalBinary(data []byte) error {
	if err := m.Online.UnmarshalBinary(data); err != nil {
		return err
	}
	return m.install()
}
