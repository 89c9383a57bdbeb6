package train

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// memoryPPO is PPO on sequences. Policy and value read one memory, so that the
// value's dense signal also teaches it what to keep. A sequence starts from the
// state that the rollout had there, and may run through the ends of episodes.
type memoryPPO struct {
	*ppo                // whose actor is the whole network
	state, after, worth *nn.Node
	width               int       // of the state
	carried             []float32 // [envs, width]
	states              []float32 // [rows, width], before each step

	starts, picked []int // each sequence's first row; a batch's rows, step by step
	first          []bool
}

func (p *memoryPPO) iterate() error {
	p.begin()
	if err := p.collect(); err != nil {
		return err
	}
	if err := p.frighten(); err != nil {
		return err
	}
	p.estimateAdvantages()
	p.standardize()

	// The last sequences overlap the ones before, if they must to be whole.
	envs := p.task.Envs
	steps := p.rows / envs
	span := min(p.task.Memory.Span, steps)
	p.starts = p.starts[:0]
	for t := 0; t < steps; t += span {
		for env := range envs {
			p.starts = append(p.starts, min(t, steps-span)*envs+env)
		}
	}
	each := max(1, p.task.PPO.Batch/span)
	for range p.task.PPO.Epochs {
		p.rng.Shuffle(len(p.starts), func(i, j int) { p.starts[i], p.starts[j] = p.starts[j], p.starts[i] })
		for at := 0; at < len(p.starts); at += each {
			if err := p.update(p.starts[at:min(at+each, len(p.starts))], span); err != nil {
				return err
			}
		}
	}
	return nil
}

// look runs one step from the carried state, and writes each environment's value.
func (p *memoryPPO) look(values, obs []float32) {
	p.state.Set(p.carried)
	p.actor.Forward(p.actor.obs.Set(obs[:p.task.Envs*p.world.size]))
	mean, std := p.returnScale.Column(0)
	for i, v := range p.worth.Value() {
		values[i] = mean + std*v
	}
}

func (p *memoryPPO) collect() error {
	w, envs := p.world, p.task.Envs
	for p.rows = 0; p.collecting(); p.rows += envs {
		at := p.rows
		for env := range envs {
			if w.running[env].length == 0 {
				clear(p.carried[env*p.width:][:p.width])
			}
		}
		copy(p.states[at*p.width:], p.carried)
		p.look(p.value[at:], w.Obs)
		copy(p.carried, p.after.Value())
		if err := p.act(); err != nil {
			return err
		}
		// A time limit ends the episode, but not the state's worth.
		if last := at+envs == len(p.reward) || w.steps >= p.task.Steps; last || slices.Contains(w.Truncated, true) {
			p.look(p.nextValue[at:], p.next[at*w.size:])
		}
	}
	for row := range p.rows {
		if p.terminated[row] {
			p.nextValue[row] = 0
		} else if !p.truncated[row] && row+envs < p.rows {
			p.nextValue[row] = p.value[row+envs]
		}
	}
	return nil
}

func (p *memoryPPO) update(starts []int, span int) error {
	envs, rows := p.task.Envs, p.picked[:len(starts)*span]
	for t := range span {
		for i, start := range starts {
			row := start + t*envs
			rows[t*len(starts)+i], p.first[t*len(starts)+i] = row, t > 0 && p.ended(row-envs)
		}
	}
	p.state.Gather(p.states, starts)
	p.actor.obs.Gather(p.obs, rows)
	p.actor.ForwardSequences(span, len(starts), p.first, nil)
	p.surrogate(rows)
	nn.Gather(p.batch.target, p.target, rows, 1)
	nn.SquaredError(p.worth, p.batch.target)
	p.actor.Backward()
	return p.actor.adam.Step(p.rate)
}

func (p *memoryPPO) list(c *snapshot.Codec) {
	p.actor.adam.List(c)
	p.listRollout(c)
	snapshot.Slice(c, p.carried)
}

func newMemoryPPO(w workshop) (learner, error) {
	const maxStates = 1 << 28 // values
	cfg, envs := w.task.PPO, w.task.Envs
	rows, width, most := envs*cfg.Horizon, w.nets.memory.StateSize(), max(cfg.Batch, w.task.Memory.Span, envs)
	switch {
	case cfg.GTRPO:
		return nil, config.Errorf("ppo.gtrpo", "is for policies without memory")
	case rows > maxStates/width:
		return nil, config.Errorf("ppo.horizon", "times envs times the memory's %d values is over the limit of %d", width, maxStates)
	}
	p := &memoryPPO{
		ppo: newRollout(w, most), width: width, carried: make([]float32, envs*width), states: make([]float32, rows*width),
		starts: make([]int, 0, rows), picked: make([]int, most), first: make([]bool, most),
	}
	a := &p.actor
	a.Graph = nn.NewGraph(most)
	a.obs, p.state = a.Input(policyfile.ObsPort, w.world.size), a.Input(policyfile.StateInPort, width)
	var features *nn.Node
	features, p.after = w.nets.remember(a.obs, p.state)
	critic := w.nets.mlp("critic", features.Cols, 1, 0.1, w.rng.Rand)
	a.out, p.worth = w.nets.actor.Apply(features), critic.Apply(features)
	p.optimise(critic.Params())
	return p, nil
}
