package train

import (
	"math"
	"runtime"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

func init() {
	algorithms["ppo"] = algorithm{start: func(w workshop) (learner, error) { return newPPO(w), nil }, startWithMemory: newMemoryPPO}
}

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
	Horizon: 128, Batch: 256, Epochs: 4, LearningRate: 1e-3, Lambda: 0.95, Clip: 0.2, MaxGradNorm: 0.5, InitialStd: 1, Trust: 20,
}

func (c PPOConfig) check(envs int) error {
	return config.Under("ppo", first(
		within("horizon", c.Horizon, 1, maxRollout/max(envs, 1)), within("batch", c.Batch, 1, maxBatch), atLeast("epochs", c.Epochs, 1),
		positive("learning_rate", c.LearningRate), within("lambda", c.Lambda, 0, 1), positive("clip", c.Clip), atLeast("entropy", c.Entropy, 0),
		atLeast("max_grad_norm", c.MaxGradNorm, 0), positive("initial_std", c.InitialStd), positive("trust", c.Trust),
		atLeast("weight_decay", c.WeightDecay, 0),
	))
}

// ppo is the learner of "Proximal Policy Optimization Algorithms", with
// separate policy and value networks.
type ppo struct {
	workshop
	actor, critic head
	policy        nn.Distribution
	// The critic learns standardised returns, so one learning rate suits any scale of reward.
	returnScale *nn.Normalizer
	gtrpo       *gtrpo // nil if off

	// The rollout. Row t×envs + i is step t of environment i.
	rows               int
	obs, next, actions []float32
	// judged and judgedNext are what the critic sees: obs and next, unless GTRPO adds to them.
	judged, judgedNext                 []float32
	logProb, reward, value, nextValue  []float32
	advantage, target                  []float32
	terminated, truncated, catastrophe []bool

	rate        float64
	batch       struct{ actions, oldLogProb, logProb, dLogProb, advantage, reach, target []float32 }
	criticAside func()
	criticDone  chan error
}

// head is a network that is trained on the rollout's rows, in an order of its own.
type head struct {
	*nn.Graph
	obs, out *nn.Node
	adam     *nn.Adam
	rng      random
	order    []int
}

// iterate collects one rollout and learns from it.
func (p *ppo) iterate() error {
	p.begin()
	if err := p.collect(); err != nil {
		return err
	}
	if err := p.frighten(); err != nil {
		return err
	}
	if p.gtrpo != nil {
		p.gtrpo.review(p)
	}
	p.evaluate()
	p.estimateAdvantages()
	p.standardize()
	// The two networks share nothing, so a second thread changes no result.
	if runtime.GOMAXPROCS(0) > 1 {
		go p.criticAside()
	} else {
		p.criticAside()
	}
	return first(p.epochs(&p.actor, p.updateActor), <-p.criticDone)
}

func (p *ppo) begin() {
	p.rate = p.task.PPO.LearningRate * p.remaining()
	// The normalizer moves only here, so an update sees the inputs that its
	// rollout saw, and a checkpoint holds the scaling its weights were trained on.
	if p.rows > 0 {
		p.nets.normalizer.Observe(p.obs[:p.rows*p.world.size])
	}
}

func (p *ppo) collecting() bool { return p.rows < len(p.reward) && p.world.steps < p.task.Steps }

func (p *ppo) collect() error {
	for p.rows = 0; p.collecting(); p.rows += p.task.Envs {
		p.actor.Forward(p.actor.obs.Set(p.world.Obs))
		if err := p.act(); err != nil {
			return err
		}
	}
	return nil
}

// act samples from the actor's last pass, takes that step, and writes the rollout's next rows.
func (p *ppo) act() error {
	w, width, at, end := p.world, p.policy.Width(), p.rows, p.rows+p.task.Envs
	copy(p.obs[at*w.size:], w.Obs)
	p.policy.Sample(p.actions[at*width:end*width], p.logProb[at:end], p.rng.Rand)
	if !finite(p.logProb[at:end]) {
		return errOutputNotFinite
	}
	if err := w.step(p.actions[at*width : end*width]); err != nil {
		return err
	}
	w.next(p.next[at*w.size:])
	copy(p.reward[at:], w.Reward)
	copy(p.terminated[at:], w.Terminated)
	copy(p.truncated[at:], w.Truncated)
	copy(p.catastrophe[at:], w.Catastrophe)
	return nil
}

func (p *ppo) ended(row int) bool { return p.terminated[row] || p.truncated[row] }

func (p *ppo) frighten() error {
	if p.fear == nil {
		return nil
	}
	size := p.world.size
	for row := range p.rows {
		p.fear.Observe(row%p.task.Envs, p.obs[row*size:(row+1)*size], p.ended(row), p.catastrophe[row])
	}
	if err := p.fear.Learn(); err != nil {
		return err
	}
	p.fear.Shape(p.reward[:p.rows], p.next, p.catastrophe)
	return nil
}

// evaluate finds the value of each step's state, and of the state it led to.
func (p *ppo) evaluate() {
	size, last := p.critic.obs.Cols, p.rows-p.task.Envs
	p.values(p.value[:p.rows], p.judged)
	copy(p.nextValue, p.value[p.task.Envs:p.rows])
	p.values(p.nextValue[last:p.rows], p.judgedNext[last*size:])
	for row := range p.rows {
		switch {
		case p.terminated[row]:
			p.nextValue[row] = 0
		case p.truncated[row]: // a time limit ends the episode, but not the state's worth
			p.values(p.nextValue[row:row+1], p.judgedNext[row*size:])
		}
	}
}

func (p *ppo) values(dst, obs []float32) {
	size := p.critic.obs.Cols
	mean, std := p.returnScale.Column(0)
	for at := 0; at < len(dst); at += p.critic.MaxRows() {
		end := min(at+p.critic.MaxRows(), len(dst))
		p.critic.Forward(p.critic.obs.Set(obs[at*size : end*size]))
		for i, v := range p.critic.out.Value() {
			dst[at+i] = mean + std*v
		}
	}
}

// estimateAdvantages is generalised advantage estimation, cut at each episode's end.
func (p *ppo) estimateAdvantages() {
	gamma, lambda := float32(p.task.Discount), float32(p.task.PPO.Lambda)
	for row := p.rows - 1; row >= 0; row-- {
		advantage := p.reward[row] + gamma*p.nextValue[row] - p.value[row]
		if later := row + p.task.Envs; later < p.rows && !p.ended(row) {
			advantage += gamma * lambda * p.advantage[later]
		}
		p.advantage[row], p.target[row] = advantage, p.value[row]+advantage
	}
}

// standardize scales advantages by this rollout's moments, and the critic's targets by the whole run's.
func (p *ppo) standardize() {
	var sum, squares float64
	for _, a := range p.advantage[:p.rows] {
		sum += float64(a)
		squares += float64(a) * float64(a)
	}
	mean := sum / float64(p.rows)
	std := math.Sqrt(max(squares/float64(p.rows)-mean*mean, 0)) + 1e-8

	p.returnScale.Observe(p.target[:p.rows])
	returnMean, returnStd := p.returnScale.Column(0)
	for row := range p.rows {
		p.advantage[row] = (p.advantage[row] - float32(mean)) / float32(std)
		p.target[row] = (p.target[row] - returnMean) / returnStd
	}
}

// epochs passes over the rollout in shuffled batches, with a gradient step for each.
func (p *ppo) epochs(h *head, backward func(rows []int)) error {
	order := h.order[:p.rows]
	for range p.task.PPO.Epochs {
		for i := range order {
			j := h.rng.IntN(i + 1)
			order[i] = order[j]
			order[j] = i
		}
		for at := 0; at < p.rows; at += p.task.PPO.Batch {
			backward(order[at:min(at+p.task.PPO.Batch, p.rows)])
			if err := h.adam.Step(p.rate); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *ppo) updateActor(rows []int) {
	p.actor.obs.Gather(p.obs, rows)
	p.actor.Forward(len(rows))
	p.surrogate(rows)
	p.actor.Backward()
}

// surrogate puts the gradient of the policy's loss on the actor's last pass, which was over these rows.
func (p *ppo) surrogate(rows []int) {
	b, n := &p.batch, len(rows)
	nn.Gather(b.actions, p.actions, rows, p.policy.Width())
	for i, row := range rows {
		b.oldLogProb[i], b.advantage[i] = p.logProb[row], p.advantage[row]
	}
	if p.gtrpo != nil {
		nn.Gather(b.reach, p.gtrpo.reach, rows, 1)
	}
	p.policy.LogProb(b.logProb[:n], b.actions)
	nn.ClippedSurrogate(b.dLogProb[:n], b.logProb[:n], b.oldLogProb[:n], b.advantage[:n], float32(p.task.PPO.Clip), b.reach)
	p.policy.Backward(b.actions, b.dLogProb[:n], -float32(p.task.PPO.Entropy))
}

func (p *ppo) updateCritic(rows []int) {
	nn.Gather(p.batch.target, p.target, rows, 1)
	p.critic.obs.Gather(p.judged, rows)
	p.critic.Forward(len(rows))
	nn.SquaredError(p.critic.out, p.batch.target)
	p.critic.Backward()
}

func (p *ppo) list(c *snapshot.Codec) {
	for _, h := range []*head{&p.actor, &p.critic} {
		h.adam.List(c)
		h.rng.list(c)
	}
	if p.listRollout(c); p.gtrpo != nil {
		p.gtrpo.list(c)
	}
}

func (p *ppo) listRollout(c *snapshot.Codec) {
	p.returnScale.List(c)
	snapshot.Value(c, &p.rows)
	snapshot.Slice(c, p.obs)
}

func newPPO(w workshop) *ppo {
	cfg, rows, size := w.task.PPO, w.task.Envs*w.task.PPO.Horizon, w.world.size
	p := newRollout(w, cfg.Batch)
	for _, h := range []*head{&p.actor, &p.critic} {
		h.Graph, h.rng, h.order = nn.NewGraph(max(w.task.Envs, cfg.Batch)), newRandom(w.rng.Uint64()), make([]int, rows)
	}
	p.actor.obs = p.actor.Input(policyfile.ObsPort, size)
	p.actor.out = w.nets.decide(p.actor.obs)
	p.optimise(nil)

	p.judged, p.judgedNext = p.obs, p.next
	normalizer := w.nets.normalizer
	if cfg.GTRPO {
		p.gtrpo = newGTRPO(w)
		size, normalizer, p.batch.reach = p.gtrpo.size, p.gtrpo.normalizer, make([]float32, cfg.Batch)
		allocate(rows*size, &p.judged, &p.judgedNext)
	}
	critic := w.nets.mlp("critic", size, 1, 1, w.rng.Rand)
	p.critic.obs = p.critic.Input(policyfile.ObsPort, size)
	p.critic.out = critic.Apply(normalizer.Apply(p.critic.obs))
	p.critic.adam = nn.NewAdam(critic.Params(), cfg.MaxGradNorm)
	p.criticDone = make(chan error, 1)
	p.criticAside = func() { p.criticDone <- p.epochs(&p.critic, p.updateCritic) }
	return p
}

// optimise makes the actor's output a distribution, and gives it an optimiser that moves more too.
func (p *ppo) optimise(more []*nn.Param) {
	var spread []*nn.Param
	p.policy, spread = p.nets.explore(p.actor.out, p.task.PPO.InitialStd)
	p.actor.adam = nn.NewAdam(slices.Concat(p.nets.policyParams(), spread, more), p.task.PPO.MaxGradNorm)
	p.actor.adam.Decay = p.task.PPO.WeightDecay
}

// newRollout returns the buffers, for batches of up to so many rows.
func newRollout(w workshop, batch int) *ppo {
	p := &ppo{workshop: w, returnScale: nn.NewNormalizer(1)}
	rows, width, b := w.task.Envs*w.task.PPO.Horizon, w.nets.decisionSize(), &p.batch
	allocate(rows*w.world.size, &p.obs, &p.next)
	allocate(rows*width, &p.actions)
	allocate(rows, &p.logProb, &p.reward, &p.value, &p.nextValue, &p.advantage, &p.target)
	allocate(rows, &p.terminated, &p.truncated, &p.catastrophe)
	allocate(batch*width, &b.actions)
	allocate(batch, &b.oldLogProb, &b.logProb, &b.dLogProb, &b.advantage, &b.target)
	return p
}
