package train

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/ekf"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/dynamics"
)

const biPPOName = "bi-ppo"

func init() { algorithms[biPPOName] = algorithm{start: newBIPPO} }

// BIPPOConfig is the bi_ppo section of a task file, which shapes the belief's
// transition network. The policy learns by the ppo section.
type BIPPOConfig struct {
	// Hidden holds the width of each hidden layer.
	Hidden []int `key:"hidden"`
	// Past is how many earlier changes and actions the network sees.
	Past   int `key:"past"`
	Epochs int `key:"epochs"`
	// LearningRate falls linearly to a tenth over the run.
	LearningRate float64 `key:"learning_rate"`
	// Plain is the baseline that takes readings as they are, and puts the
	// network's prediction in the place of missing ones.
	Plain bool `key:"plain"`
}

var defaultBIPPO = BIPPOConfig{Hidden: []int{64, 64}, Epochs: 10, LearningRate: 4e-3}

func (c BIPPOConfig) check() error {
	if len(c.Hidden) == 0 {
		return config.Errorf("bi_ppo.hidden", "needs at least one layer")
	}
	return config.Under("bi_ppo", first(
		NetworkConfig{c.Hidden, "tanh"}.check(), within("past", c.Past, 0, ekf.MaxPast),
		within("epochs", c.Epochs, 1, 1000), positive("learning_rate", c.LearningRate),
	))
}

// biPPO is PPO behind a belief whose transition model learns from the same
// rollouts, on the likelihood of the readings that arrived.
type biPPO struct {
	*ppo
	model taughtModel
	tape  tape
}

// The model waits for as many rollouts as make this many steps, and periods of each environment.
const lessonSteps, lessonPeriods = 1024, 32

func newBIPPO(w workshop) (learner, error) {
	cfg, spec, horizon := w.task.BIPPO, w.world.Spec(), w.task.PPO.Horizon
	options := dynamics.OnlineOptions{Hidden: cfg.Hidden, Past: cfg.Past, Plain: cfg.Plain, Spikes: w.task.Sim.Sensors.Outliers.Rate > 0}
	model, err := dynamics.NewOnline(rollout.BeliefSpec(spec), options, w.rng.Rand)
	if err != nil {
		return nil, config.Under("algorithm", err)
	}
	rollouts := math.Ceil(max(lessonPeriods, lessonSteps/float64(w.task.Envs)) / float64(horizon))
	b := &biPPO{newPPO(w), taughtModel{model, w}, newTape(w.task.Envs, int(rollouts)*horizon, spec.Size(), len(spec.Low))}
	w.world.Tap, w.nets.Belief = b.tape.record, policyfile.LearnedBelief
	return b, b.model.install()
}

// iterate teaches the model before the rollout and not after it, so that a
// checkpoint holds the very filter behind which its policy last learned.
func (b *biPPO) iterate() error {
	if b.tape.full() {
		cfg := b.task.BIPPO
		if err := b.model.Learn(b.tape.take(), cfg.Epochs, cfg.LearningRate*(0.1+0.9*b.remaining())); err != nil {
			return err
		}
		if err := b.model.install(); err != nil {
			return err
		}
	}
	return b.ppo.iterate()
}

func (b *biPPO) list(c *snapshot.Codec) {
	b.ppo.list(c)
	b.tape.list(c)
	snapshot.Nested(c, b.model)
}

// taughtModel keeps the running beliefs and the blueprint in step with a model.
type taughtModel struct {
	*dynamics.Online
	workshop
}

func (m taughtModel) install() (err error) {
	if m.nets.BeliefModel, err = m.File(); err != nil {
		return err
	}
	return m.world.Believe(m.nets.BeliefModel)
}

func (m taughtModel) UnmarshalBinary(data []byte) error {
	if err := m.Online.UnmarshalBinary(data); err != nil {
		return err
	}
	return m.install()
}
