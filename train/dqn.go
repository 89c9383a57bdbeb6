package train

import (
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

func init() {
	algorithms["dqn"] = algorithm{
		design: func(_ Task, b *blueprint) error {
			if !b.discrete() {
				return config.Errorf("algorithm", "dqn needs discrete actions: set actions: discrete, or use sac")
			}
			return nil
		},
		start: func(w workshop) (learner, error) { return newDQN(w), nil },
	}
}

// DQNConfig is the dqn section of a task file.
type DQNConfig struct {
	ReplayConfig `key:",squash"`
	// TargetEvery is the number of gradient steps between copies to the target network.
	TargetEvery int `key:"target_every"`
	// The share of random actions falls from 1 to Epsilon over Explore of the run.
	Epsilon float64 `key:"epsilon"`
	Explore float64 `key:"explore"`
	// Thompson explores by drawing the last layer from its posterior instead. Prior
	// and Noise are the standard deviations of its weights and of the targets.
	Thompson bool    `key:"thompson"`
	Prior    float64 `key:"prior"`
	Noise    float64 `key:"noise"`
}

var defaultDQN = DQNConfig{
	ReplayConfig: ReplayConfig{Buffer: 100_000, Batch: 64, WarmUp: 1000, Updates: 0.25, LearningRate: 1e-3},
	TargetEvery:  100, Epsilon: 0.05, Explore: 0.2, Prior: 1, Noise: 1,
}

func (c DQNConfig) check() error {
	return first(c.ReplayConfig.check("dqn"), config.Under("dqn", first(
		atLeast("target_every", c.TargetEvery, 1), within("epsilon", c.Epsilon, 0, 1), within("explore", c.Explore, 0, 1),
		positive("prior", c.Prior), positive("noise", c.Noise),
	)))
}

// dqn is the learner of "Deep Reinforcement Learning with Double Q-learning".
// The policy's scores are its action values.
type dqn struct {
	*experience
	online, target  qNetwork
	adam            *nn.Adam
	thompson        *thompson // nil for ε-greedy
	updates         int
	targets, wanted []float32 // [batch], [batch, choices]
}

type qNetwork struct {
	*nn.Graph
	params           []*nn.Param
	obs, features, q *nn.Node
}

// of returns a row of action values for each observation.
func (n qNetwork) of(obs []float32) []float32 {
	n.Forward(n.obs.Set(obs))
	return n.q.Value()
}

func (d *dqn) iterate() error { return d.round(d.decide, d.update) }

func (d *dqn) decide(decisions []float32) {
	cfg, q, k := d.task.DQN, d.online.of(d.world.Obs), d.online.q.Cols
	if d.thompson != nil {
		d.thompson.decide(decisions)
		return
	}
	epsilon := cfg.Epsilon
	if done := 1 - d.remaining(); done < cfg.Explore {
		epsilon += (1 - epsilon) * (1 - done/cfg.Explore)
	}
	for i := range decisions {
		if decisions[i] = float32(argmax(q[i*k:][:k])); d.rng.Float64() < epsilon {
			decisions[i] = float32(d.rng.IntN(k))
		}
	}
}

// estimate sets the batch's targets. The online network picks the next action
// and the target network values it, so that noise is not taken for worth.
func (d *dqn) estimate() {
	b, k := &d.batch, d.online.q.Cols
	picks, values := d.online.of(b.next), d.target.of(b.next)
	for i := range d.targets {
		d.targets[i] = b.reward[i] + float32(d.task.Discount)*b.alive[i]*values[i*k+argmax(picks[i*k:][:k])]
	}
}

func (d *dqn) update() error {
	d.estimate()
	copy(d.wanted, d.online.of(d.batch.obs))
	for i, action := range d.batch.action {
		d.wanted[i*d.online.q.Cols+int(action)] = d.targets[i]
	}
	nn.SquaredError(d.online.q, d.wanted)
	d.online.Backward()
	// The rate falls at the end, so that the last policy is no accident of the last batch.
	if err := d.adam.Step(d.cfg.LearningRate * min(1, 0.05+4*d.remaining())); err != nil {
		return err
	}
	if d.updates++; d.updates%d.task.DQN.TargetEvery != 0 {
		return nil
	}
	if d.thompson != nil {
		if err := d.thompson.regress(); err != nil {
			return err
		}
	}
	nn.Copy(d.target.params, d.online.params)
	return nil
}

func (d *dqn) list(c *snapshot.Codec) {
	d.experience.list(c)
	d.adam.List(c)
	nn.List(c, d.target.params)
	snapshot.Value(c, &d.updates)
	if d.thompson != nil {
		d.thompson.list(c)
	}
}

func newDQN(w workshop) *dqn {
	const maxGradNorm = 10
	cfg, k := w.task.DQN, len(w.nets.Choices)
	d := &dqn{experience: newExperience(w, cfg.ReplayConfig), targets: make([]float32, cfg.Batch), wanted: make([]float32, cfg.Batch*k)}
	frozen := *w.nets
	frozen.actor = w.nets.mlp("target", w.world.size, k, 1, w.rng.Rand)
	for into, nets := range map[*qNetwork]*networks{&d.online: w.nets, &d.target: &frozen} {
		n := qNetwork{Graph: nn.NewGraph(max(cfg.Batch, w.task.Envs)), params: nets.actor.Params()}
		n.obs = n.Input(policyfile.ObsPort, w.world.size)
		n.q = nets.decide(n.obs)
		n.features = n.q.Argument()
		*into = n
	}
	nn.Copy(d.target.params, d.online.params)
	d.adam = nn.NewAdam(d.online.params, maxGradNorm)
	if cfg.Thompson {
		d.thompson = newThompson(d)
	}
	return d
}
