package train

import (
	"cmp"
	"runtime"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

func init() { algorithms["ppo"] = algorithm{newLearner: newPPO, newMemoryLearner: newMemoryPPO} }

// PPOConfig is the ppo section of a task file.
type PPOConfig struct {
	// Horizon is how many steps each environment takes between updates.
	Horizon int `key:"horizon"`
	Batch   int `key:"batch"`
	Epochs  int `key:"epochs"`
	// LearningRate falls linearly to zero over the run.
	LearningRate float64 `key:"learning_rate"`
	// Lambda is the decay of the generalised advantage estimate.
	Lambda float64 `key:"lambda"`
	Clip   float64 `key:"clip"`
	// Entropy weighs the bonus for staying random.
	Entropy float64 `key:"entropy"`
	// MaxGradNorm limits each network's gradient; 0 is no limit.
	MaxGradNorm float64 `key:"max_grad_norm"`
	// WeightDecay shrinks the policy's parameters by this share of the learning rate in each step.
	WeightDecay float64 `key:"weight_decay"`
	// InitialStd is the first spread of continuous actions, whose bounds are ±1.
	InitialStd float64 `key:"initial_std"`
	// GTRPO lets the value see the previous step too. It also narrows the clip to
	// a log-ratio of Trust / (episode length × discount^step), where that is less.
	GTRPO bool    `key:"gtrpo"`
	Trust float64 `key:"trust"`
}

var defaultPPO = PPOConfig{
	Horizon:      128,
	Batch:        256,
	Epochs:       4,
	LearningRate: 1e-3,
	Lambda:       0.95,
	Clip:         0.2,
	MaxGradNorm:  0.5,
	InitialStd:   1,
	Trust:        20,
}

func (c PPOConfig) check(envs int) error {
	return config.Under("ppo", cmp.Or(
		within("horizon", c.Horizon, 1, maxRollout/max(envs, 1)),
		within("batch", c.Batch, 1, maxBatch),
		atLeast("epochs", c.Epochs, 1),
		positive("learning_rate", c.LearningRate),
		within("lambda", c.Lambda, 0, 1),
		positive("clip", c.Clip),
		atLeast("entropy", c.Entropy, 0),
		atLeast("max_grad_norm", c.MaxGradNorm, 0),
		positive("initial_std", c.InitialStd),
		positive("trust", c.Trust),
		atLeast("weight_decay", c.WeightDecay, 0),
	))
}

// ppo is the learner of "Proximal Policy Optimization Algorithms", with
// separate actor and critic networks.
type ppo struct {
	setup
	actor, critic ppoNetwork
	distribution  nn.Distribution // of decisions, given the actor's output
	// The critic learns standardised returns, so one learning rate suits any scale of reward.
	returnScale *nn.Normalizer
	gtrpo       *gtrpo          // nil if off
	smoothness  *smoothnessLoss // nil if off, or with a memory

	buffer rolloutBuffer
	batch  minibatch

	// trainCritic sends its result to criticDone. It is made once, so that
	// starting it on another goroutine does not allocate.
	trainCritic func()
	criticDone  chan error
}

// ppoNetwork is the actor or the critic. Each shuffles the rollout with a
// generator of its own, so that the two can be trained at the same time.
type ppoNetwork struct {
	*nn.Graph
	obs, out     *nn.Node
	adam         *nn.Adam
	learningRate float64 // of this iteration
	rng          random
	order        []int // the rollout's rows, shuffled
}

// iterate collects one rollout and learns from it.
func (p *ppo) iterate() error {
	p.beginIteration()
	if err := p.collectRollout(); err != nil {
		return err
	}
	if err := p.applyFear(); err != nil {
		return err
	}
	if p.gtrpo != nil {
		p.gtrpo.prepare(p)
	}
	p.estimateValues()
	p.buffer.estimateAdvantages(p.task.Discount, p.task.PPO.Lambda)
	p.buffer.standardize(p.returnScale)

	// The two networks share nothing, so a second thread changes no result.
	if runtime.GOMAXPROCS(0) > 1 {
		go p.trainCritic()
	} else {
		p.trainCritic()
	}
	var actorErr error
	// Advantages from a value that has not yet learned would only spoil a policy that works.
	warmingUp := p.nets.Start != nil && p.env.steps <= p.task.Start.WarmUp
	if !warmingUp {
		actorErr = p.trainEpochs(&p.actor, p.actorGradient)
	}
	criticErr := <-p.criticDone
	return cmp.Or(actorErr, criticErr)
}

// beginIteration anneals the learning rate, and shows the last rollout to the normalizer.
func (p *ppo) beginIteration() {
	p.critic.learningRate = p.task.PPO.LearningRate * p.remaining()
	p.actor.learningRate = p.critic.learningRate
	if p.nets.Start != nil {
		p.actor.learningRate = p.task.Start.LearningRate * p.remaining()
	}
	// The normalizer moves only here, so an update sees the inputs that its
	// rollout saw, and a checkpoint holds the scaling its weights were trained on.
	if p.buffer.rows > 0 {
		p.nets.normalizer.Observe(p.buffer.obs[:p.buffer.rows*p.env.obsSize])
	}
}

func (p *ppo) collectRollout() error {
	p.buffer.rows = 0
	for !p.rolloutComplete() {
		p.actor.Forward(p.actor.obs.Set(p.env.Obs))
		if err := p.sampleAndStep(); err != nil {
			return err
		}
	}
	return nil
}

// rolloutComplete reports whether the buffer is full, or the run has taken all its steps.
func (p *ppo) rolloutComplete() bool { return p.buffer.full() || p.env.steps >= p.task.Steps }

// sampleAndStep samples decisions from the actor's last pass, steps the
// environments, and adds a row for each to the buffer.
func (p *ppo) sampleAndStep() error {
	b := &p.buffer
	start, end := b.rows, b.rows+p.task.Envs
	width := p.distribution.Width()
	decisions := b.decisions[start*width : end*width]
	logProb := b.logProb[start:end]

	copy(b.obs[start*p.env.obsSize:], p.env.Obs)
	p.distribution.Sample(decisions, logProb, p.rng.Rand)
	if !finite(logProb) {
		return errOutputNotFinite
	}
	if err := p.env.step(decisions); err != nil {
		return err
	}
	p.env.copyNextObs(b.nextObs[start*p.env.obsSize:])
	copy(b.reward[start:], p.env.Reward)
	copy(b.terminated[start:], p.env.Terminated)
	copy(b.truncated[start:], p.env.Truncated)
	copy(b.catastrophe[start:], p.env.Catastrophe)
	b.rows = end
	return nil
}

// applyFear trains the fear classifier on the rollout, and takes its penalty off the rewards.
func (p *ppo) applyFear() error {
	if p.fear == nil {
		return nil
	}
	b := &p.buffer
	for row := range b.rows {
		p.fear.Observe(row%p.task.Envs, rowOf(b.obs, row, p.env.obsSize), b.ended(row), b.catastrophe[row])
	}
	if err := p.fear.Learn(); err != nil {
		return err
	}
	p.fear.Shape(b.reward[:b.rows], b.nextObs, b.catastrophe)
	return nil
}

// estimateValues finds the value of each step's state, and of the state it led to.
func (p *ppo) estimateValues() {
	b := &p.buffer
	size := p.critic.obs.Cols
	p.criticValues(b.value[:b.rows], b.criticObs)

	// Within an episode, a step leads to the state of the next step, whose value is known.
	lastStep := b.rows - p.task.Envs
	copy(b.nextValue, b.value[p.task.Envs:b.rows])
	p.criticValues(b.nextValue[lastStep:b.rows], b.criticNextObs[lastStep*size:])
	for row := range b.rows {
		switch {
		case b.terminated[row]:
			b.nextValue[row] = 0
		case b.truncated[row]:
			// A time limit ends the episode, but its last state still has a value.
			p.criticValues(b.nextValue[row:row+1], b.criticNextObs[row*size:])
		}
	}
}

// criticValues writes the values of the first len(dst) rows of obs, in units of reward.
func (p *ppo) criticValues(dst, obs []float32) {
	size := p.critic.obs.Cols
	for start := 0; start < len(dst); start += p.critic.MaxRows() {
		end := min(start+p.critic.MaxRows(), len(dst))
		p.critic.Forward(p.critic.obs.Set(obs[start*size : end*size]))
		p.unscaleValues(dst[start:end], p.critic.out.Value())
	}
}

// unscaleValues turns a critic's standardised outputs into units of reward.
func (p *ppo) unscaleValues(dst, outputs []float32) {
	mean, std := p.returnScale.Column(0)
	for i, v := range outputs {
		dst[i] = mean + std*v
	}
}

// trainEpochs passes over the rollout in shuffled minibatches, with a gradient step for each.
func (p *ppo) trainEpochs(net *ppoNetwork, gradient func(rows []int)) error {
	order := net.order[:p.buffer.rows]
	for range p.task.PPO.Epochs {
		// The inside-out Fisher-Yates shuffle does not depend on what order held before.
		for i := range order {
			j := net.rng.IntN(i + 1)
			order[i] = order[j]
			order[j] = i
		}
		for start := 0; start < len(order); start += p.task.PPO.Batch {
			end := min(start+p.task.PPO.Batch, len(order))
			gradient(order[start:end])
			if err := net.adam.Step(net.learningRate); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *ppo) actorGradient(rows []int) {
	p.actor.obs.Gather(p.buffer.obs, rows)
	p.actor.Forward(len(rows))
	p.policyLoss(rows)
	if p.smoothness != nil {
		p.smoothness.nextIn.Gather(p.buffer.nextObs, rows)
		p.smoothness.addGradient(len(rows))
	}
	p.actor.Backward()
}

// policyLoss puts the gradient of the clipped surrogate and of the entropy bonus
// on the actor's last pass, which was over these rows.
func (p *ppo) policyLoss(rows []int) {
	b := &p.batch
	nn.Gather(b.decisions, p.buffer.decisions, rows, p.distribution.Width())
	for i, row := range rows {
		b.oldLogProb[i] = p.buffer.logProb[row]
		b.advantage[i] = p.buffer.advantage[row]
	}
	if p.gtrpo != nil {
		nn.Gather(b.maxRatio, p.gtrpo.maxRatio, rows, 1)
	}

	n := len(rows)
	logProb, dLogProb := b.logProb[:n], b.dLogProb[:n]
	p.distribution.LogProb(logProb, b.decisions)
	nn.ClippedSurrogate(dLogProb, logProb, b.oldLogProb[:n], b.advantage[:n], float32(p.task.PPO.Clip), b.maxRatio)
	p.distribution.Backward(b.decisions, dLogProb, -float32(p.task.PPO.Entropy))
}

func (p *ppo) criticGradient(rows []int) {
	p.critic.obs.Gather(p.buffer.criticObs, rows)
	p.critic.Forward(len(rows))
	p.valueLoss(p.critic.out, rows)
	p.critic.Backward()
}

// valueLoss puts the gradient of the squared error on a critic's output for these rows.
func (p *ppo) valueLoss(value *nn.Node, rows []int) {
	nn.Gather(p.batch.valueTarget, p.buffer.valueTarget, rows, 1)
	nn.SquaredError(value, p.batch.valueTarget)
}

func (p *ppo) listState(c *snapshot.Codec) {
	p.actor.adam.ListState(c)
	p.actor.rng.listState(c)
	p.critic.adam.ListState(c)
	p.critic.rng.listState(c)
	p.returnScale.ListState(c)
	p.buffer.listState(c)
	if p.gtrpo != nil {
		p.gtrpo.listState(c)
	}
}

func newPPO(s setup) (learner, error) {
	cfg := s.task.PPO
	rows := s.task.Envs * cfg.Horizon
	p := newPPOWithoutNetworks(s, cfg.Batch)
	for _, net := range []*ppoNetwork{&p.actor, &p.critic} {
		net.Graph = nn.NewGraph(max(s.task.Envs, cfg.Batch))
		net.rng = newRandom(s.rng.Uint64())
		net.order = make([]int, rows)
	}

	p.actor.obs = p.actor.Input(policyfile.ObsPort, s.env.obsSize)
	p.actor.out = s.nets.actorOutput(p.actor.obs)
	p.smoothness = s.newSmoothnessLoss(p.actor.out, cfg.Batch, s.obsInput)
	p.finishActor(nil)

	criticObsSize := s.env.obsSize
	normalizer := s.nets.normalizer
	if cfg.GTRPO {
		p.gtrpo = newGTRPO(s)
		criticObsSize = p.gtrpo.criticObsSize
		normalizer = p.gtrpo.normalizer
		allocate(rows*criticObsSize, &p.buffer.criticObs, &p.buffer.criticNextObs)
		p.batch.maxRatio = make([]float32, cfg.Batch)
	}
	critic := s.nets.newMLP("critic", criticObsSize, 1, 1, s.rng.Rand)
	p.critic.obs = p.critic.Input(policyfile.ObsPort, criticObsSize)
	p.critic.out = critic.Apply(normalizer.Apply(p.critic.obs))
	p.critic.adam = nn.NewAdam(critic.Params(), cfg.MaxGradNorm)
	p.criticDone = make(chan error, 1)
	p.trainCritic = func() { p.criticDone <- p.trainEpochs(&p.critic, p.criticGradient) }
	return p, nil
}

// newPPOWithoutNetworks returns a learner with its buffers, for minibatches of up to batchRows.
func newPPOWithoutNetworks(s setup, batchRows int) *ppo {
	return &ppo{
		setup:       s,
		returnScale: nn.NewNormalizer(1),
		buffer:      newRolloutBuffer(s.task.Envs, s.task.PPO.Horizon, s.env.obsSize, s.nets.decisionSize()),
		batch:       newMinibatch(batchRows, s.nets.decisionSize()),
	}
}

// finishActor makes a distribution of the actor's output, and gives the actor an
// optimiser, which also moves extraParams.
func (p *ppo) finishActor(extraParams []*nn.Param) {
	std := p.task.PPO.InitialStd
	if p.nets.Start != nil {
		std = p.task.Start.Std
	}
	distribution, logStd := p.nets.newDistribution(p.actor.out, std)
	p.distribution = distribution
	p.actor.adam = nn.NewAdam(slices.Concat(p.nets.policyParams(), logStd, extraParams), p.task.PPO.MaxGradNorm)
	p.actor.adam.Decay = p.task.PPO.WeightDecay
}
