package train

import (
	"cmp"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

func init() {
	algorithms["dqn"] = algorithm{
		adaptSpec: func(spec *policySpec) error {
			if !spec.discrete() {
				return config.Errorf("algorithm", "dqn needs discrete actions: set actions: discrete, or use sac")
			}
			return nil
		},
		newLearner: func(s setup) (learner, error) { return newDQN(s), nil },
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
	TargetEvery:  100,
	Epsilon:      0.05,
	Explore:      0.2,
	Prior:        1,
	Noise:        1,
}

func (c DQNConfig) check() error {
	return config.Under("dqn", cmp.Or(
		c.ReplayConfig.check(),
		atLeast("target_every", c.TargetEvery, 1),
		within("epsilon", c.Epsilon, 0, 1),
		within("explore", c.Explore, 0, 1),
		positive("prior", c.Prior),
		positive("noise", c.Noise),
	))
}

// dqn is the learner of "Deep Reinforcement Learning with Double Q-learning".
// The policy's scores are its action values.
type dqn struct {
	*offPolicy
	online, target qNetwork
	adam           *nn.Adam
	thompson       *thompson // nil for ε-greedy
	choices        int
	updates        int

	tdTargets []float32 // [batch]
	qTargets  []float32 // [batch, choices]
}

// qNetwork gives a value for each choice. features is its last hidden layer.
type qNetwork struct {
	*nn.Graph
	params           []*nn.Param
	obs, features, q *nn.Node
}

// values returns a row of action values for each observation, valid until the next pass.
func (n qNetwork) values(obs []float32) []float32 {
	n.Forward(n.obs.Set(obs))
	return n.q.Value()
}

func (d *dqn) iterate() error { return d.runRound(d.decide, d.update) }

func (d *dqn) decide(decisions []float32) {
	q := d.online.values(d.env.Obs)
	if d.thompson != nil {
		d.thompson.decide(decisions)
		return
	}
	epsilon := d.epsilon()
	for i := range decisions {
		choice := argmax(rowOf(q, i, d.choices))
		if d.rng.Float64() < epsilon {
			choice = d.rng.IntN(d.choices)
		}
		decisions[i] = float32(choice)
	}
}

// epsilon is the share of random actions now.
func (d *dqn) epsilon() float64 {
	cfg := &d.task.DQN
	progress := 1 - d.remaining()
	if progress >= cfg.Explore {
		return cfg.Epsilon
	}
	return cfg.Epsilon + (1-cfg.Epsilon)*(1-progress/cfg.Explore)
}

// update takes one gradient step on the batch, and refreshes the target network when that is due.
func (d *dqn) update() error {
	d.computeTargets()
	setQTargets(d.qTargets, d.online.values(d.batch.obs), d.batch.decisions, d.tdTargets)
	nn.SquaredError(d.online.q, d.qTargets)
	d.online.Backward()
	if err := d.adam.Step(d.annealedRate()); err != nil {
		return err
	}

	d.updates++
	if d.updates%d.task.DQN.TargetEvery != 0 {
		return nil
	}
	if d.thompson != nil {
		if err := d.thompson.fitPosterior(); err != nil {
			return err
		}
	}
	nn.Copy(d.target.params, d.online.params)
	return nil
}

// computeTargets sets the batch's TD targets. The online network picks the next
// action and the target network values it, so that noise does not inflate the values.
func (d *dqn) computeTargets() {
	b := &d.batch
	onlineQ := d.online.values(b.nextObs)
	targetQ := d.target.values(b.nextObs)
	for i := range d.tdTargets {
		best := argmax(rowOf(onlineQ, i, d.choices))
		d.tdTargets[i] = b.reward[i] + float32(d.task.Discount)*b.notDone[i]*targetQ[i*d.choices+best]
	}
}

func (d *dqn) listState(c *snapshot.Codec) {
	d.offPolicy.listState(c)
	d.adam.ListState(c)
	nn.ListState(c, d.target.params)
	snapshot.Value(c, &d.updates)
	if d.thompson != nil {
		d.thompson.listState(c)
	}
}

func newDQN(s setup) *dqn {
	const maxGradNorm = 10
	cfg := s.task.DQN
	choices := len(s.nets.Choices)
	d := &dqn{
		offPolicy: newOffPolicy(s, cfg.ReplayConfig),
		choices:   choices,
		tdTargets: make([]float32, cfg.Batch),
		qTargets:  make([]float32, cfg.Batch*choices),
	}
	// The target network has weights of its own, behind the same normalizer.
	targetNets := *s.nets
	targetNets.actor = s.nets.newMLP("target", s.env.obsSize, choices, 1, s.rng.Rand)
	maxRows := max(cfg.Batch, s.task.Envs)
	d.online = newQNetwork(s.nets, maxRows)
	d.target = newQNetwork(&targetNets, maxRows)
	nn.Copy(d.target.params, d.online.params)
	d.adam = nn.NewAdam(d.online.params, maxGradNorm)
	if cfg.Thompson {
		d.thompson = newThompson(d)
	}
	return d
}

func newQNetwork(nets *networks, maxRows int) qNetwork {
	n := qNetwork{Graph: nn.NewGraph(maxRows), params: nets.actor.Params()}
	n.obs = n.Input(policyfile.ObsPort, nets.obsSize())
	n.q = nets.actorOutput(n.obs)
	n.features = n.q.Argument()
	return n
}
