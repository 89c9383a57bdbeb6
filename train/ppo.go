package train

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/manifest"
	"github.com/surefoot-robotics/surefoot/internal/nn"
	"github.com/surefoot-robotics/surefoot/train/fear"
)

// ppo is the learner of "Proximal Policy Optimization Algorithms", with
// separate policy and value networks.
type ppo struct {
	task  Task
	world *world
	nets  *networks
	fear  *fear.Model // nil if off
	rng   *rand.Rand

	actor, critic head
	policy        nn.Distribution
	// The critic learns standardised returns, so one learning rate suits any scale of reward.
	returnScale *nn.Normalizer

	// The rollout. Row t×envs + i is step t of environment i.
	rows                               int
	obs, next, actions                 []float32
	logProb, reward, value, nextValue  []float32
	advantage, target                  []float32
	terminated, truncated, catastrophe []bool

	order []int
	batch struct{ actions, oldLogProb, logProb, dLogProb, advantage, target []float32 }
}

// head is a network that is trained on observations.
type head struct {
	*nn.Graph
	obs, out *nn.Node
	adam     *nn.Adam
}

// iterate collects one rollout and learns from it.
func (p *ppo) iterate() error {
	rate := p.task.PPO.LearningRate * (1 - float64(p.world.steps)/float64(p.task.Steps))
	// The normalizer moves only here, so an update sees the inputs that its
	// rollout saw, and a checkpoint holds the scaling its weights were trained on.
	if p.rows > 0 {
		p.nets.normalizer.Observe(p.obs[:p.rows*p.world.size])
	}
	if err := p.collect(); err != nil {
		return err
	}
	if p.fear != nil {
		if err := p.frighten(); err != nil {
			return err
		}
	}
	p.evaluate()
	p.estimateAdvantages()
	p.standardize()
	for range p.task.PPO.Epochs {
		order := p.order[:p.rows]
		for i := range order {
			j := p.rng.IntN(i + 1)
			order[i] = order[j]
			order[j] = i
		}
		for at := 0; at < p.rows; at += p.task.PPO.Batch {
			if err := p.update(order[at:min(at+p.task.PPO.Batch, p.rows)], rate); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *ppo) collect() error {
	w, envs, width := p.world, p.task.Envs, p.policy.Width()
	for p.rows = 0; p.rows < len(p.reward) && w.steps < p.task.Steps; p.rows += envs {
		at, end := p.rows, p.rows+envs
		copy(p.obs[at*w.size:], w.Obs)
		p.actor.Forward(p.actor.obs.Set(w.Obs))
		p.policy.Sample(p.actions[at*width:end*width], p.logProb[at:end], p.rng)
		if !finite(p.logProb[at:end]) {
			return errors.New("the policy's output is not finite")
		}
		w.step(p.actions[at*width : end*width])
		w.next(p.next[at*w.size:])
		copy(p.reward[at:], w.Reward)
		copy(p.terminated[at:], w.Terminated)
		copy(p.truncated[at:], w.Truncated)
		copy(p.catastrophe[at:], w.Catastrophe)
	}
	return nil
}

func (p *ppo) frighten() error {
	size := p.world.size
	for row := range p.rows {
		p.fear.Observe(row%p.task.Envs, p.obs[row*size:(row+1)*size], p.terminated[row] || p.truncated[row], p.catastrophe[row])
	}
	if err := p.fear.Learn(); err != nil {
		return err
	}
	p.fear.Shape(p.reward[:p.rows], p.next, p.catastrophe)
	return nil
}

// evaluate finds the value of each step's state, and of the state it led to.
func (p *ppo) evaluate() {
	size, last := p.world.size, p.rows-p.task.Envs
	p.values(p.value[:p.rows], p.obs)
	copy(p.nextValue, p.value[p.task.Envs:p.rows])
	p.values(p.nextValue[last:p.rows], p.next[last*size:])
	for row := range p.rows {
		switch {
		case p.terminated[row]:
			p.nextValue[row] = 0
		case p.truncated[row]: // a time limit ends the episode, but not the state's worth
			p.values(p.nextValue[row:row+1], p.next[row*size:])
		}
	}
}

func (p *ppo) values(dst, obs []float32) {
	size := p.world.size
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
		if later := row + p.task.Envs; later < p.rows && !p.terminated[row] && !p.truncated[row] {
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

// update takes one gradient step for each network, on some rows of the rollout.
func (p *ppo) update(rows []int, rate float64) error {
	b, n := &p.batch, len(rows)
	nn.Gather(b.actions, p.actions, rows, p.policy.Width())
	for i, row := range rows {
		b.oldLogProb[i], b.advantage[i], b.target[i] = p.logProb[row], p.advantage[row], p.target[row]
	}

	p.actor.obs.Gather(p.obs, rows)
	p.actor.Forward(n)
	p.policy.LogProb(b.logProb[:n], b.actions)
	nn.ClippedSurrogate(b.dLogProb[:n], b.logProb[:n], b.oldLogProb[:n], b.advantage[:n], float32(p.task.PPO.Clip))
	p.policy.Backward(b.actions, b.dLogProb[:n], -float32(p.task.PPO.Entropy))
	p.actor.Backward()

	p.critic.Forward(p.critic.obs.Set(p.actor.obs.Value()))
	nn.SquaredError(p.critic.out, b.target)
	p.critic.Backward()

	return first(p.actor.adam.Step(rate), p.critic.adam.Step(rate))
}

func newPPO(task Task, w *world, nets *networks, rng *rand.Rand) *ppo {
	p := &ppo{task: task, world: w, nets: nets, rng: rng, returnScale: nn.NewNormalizer(1)}
	cfg, rows := task.PPO, task.Envs*task.PPO.Horizon
	for _, h := range []*head{&p.actor, &p.critic} {
		h.Graph = nn.NewGraph(max(task.Envs, cfg.Batch))
		h.obs = h.Input(manifest.Obs, w.size)
	}

	p.actor.out = nets.decide(p.actor.obs)
	params := nets.actor.Params()
	if nets.discrete() {
		p.policy = nn.NewCategorical(p.actor.out)
	} else {
		logStd := nn.NewParam("log_std", p.actor.out.Cols)
		for i := range logStd.Value {
			logStd.Value[i] = float32(math.Log(cfg.InitialStd))
		}
		p.policy, params = nn.NewGaussian(p.actor.out, logStd), append(params, logStd)
	}
	p.actor.adam = nn.NewAdam(params, cfg.MaxGradNorm)

	critic := nets.mlp("critic", 1, 1, rng)
	p.critic.out = critic.Apply(nets.normalizer.Apply(p.critic.obs))
	p.critic.adam = nn.NewAdam(critic.Params(), cfg.MaxGradNorm)
	if nets.Fear {
		p.fear = fear.New(task.Fear, nets, task.Envs, w.size, rng)
	}

	b := &p.batch
	allocate(rows*w.size, &p.obs, &p.next)
	allocate(rows*p.policy.Width(), &p.actions)
	allocate(rows, &p.logProb, &p.reward, &p.value, &p.nextValue, &p.advantage, &p.target)
	allocate(rows, &p.terminated, &p.truncated, &p.catastrophe)
	allocate(rows, &p.order)
	allocate(cfg.Batch*p.policy.Width(), &b.actions)
	allocate(cfg.Batch, &b.oldLogProb, &b.logProb, &b.dLogProb, &b.advantage, &b.target)
	return p
}

func allocate[T any](n int, buffers ...*[]T) {
	for _, buffer := range buffers {
		*buffer = make([]T, n)
	}
}

func finite(values []float32) bool {
	for _, v := range values {
		if !(math.Abs(float64(v)) <= math.MaxFloat32) {
			return false
		}
	}
	return true
}
