package train

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// memoryPPO is PPO on sequences. Actor and critic read one memory, so that the
// critic's dense signal also teaches it what to keep. A sequence starts from the
// state that the rollout had there, and may run through the ends of episodes.
type memoryPPO struct {
	// The actor's graph and optimiser hold the whole network, and ppo.critic is unused.
	*ppo
	state, nextState, value *nn.Node

	stateSize int
	envStates []float32 // [envs, stateSize]: each environment's state now
	rowStates []float32 // [rows, stateSize]: the state before each step of the rollout

	sequenceStarts []int  // each sequence's first row in the rollout
	batchRows      []int  // a minibatch's rows in the rollout, one time step after another
	episodeStart   []bool // for each of batchRows, whether the state is cleared before it
}

// iterate collects one rollout and learns from it.
func (p *memoryPPO) iterate() error {
	p.beginIteration()
	if err := p.collectRollout(); err != nil {
		return err
	}
	if err := p.applyFear(); err != nil {
		return err
	}
	p.buffer.estimateAdvantages(p.task.Discount, p.task.PPO.Lambda)
	p.buffer.standardize(p.returnScale)

	span := p.cutSequences()
	starts := p.sequenceStarts
	perBatch := max(1, p.task.PPO.Batch/span)
	for range p.task.PPO.Epochs {
		p.rng.Shuffle(len(starts), func(i, j int) { starts[i], starts[j] = starts[j], starts[i] })
		for from := 0; from < len(starts); from += perBatch {
			to := min(from+perBatch, len(starts))
			if err := p.update(starts[from:to], span); err != nil {
				return err
			}
		}
	}
	return nil
}

// collectRollout also estimates the values, since they need the memory's state at each step.
func (p *memoryPPO) collectRollout() error {
	b := &p.buffer
	b.rows = 0
	for !p.rolloutComplete() {
		row := b.rows
		p.env.clearAtEpisodeStart(p.envStates)
		copy(p.rowStates[row*p.stateSize:], p.envStates)
		p.forwardOneStep(b.value[row:], p.env.Obs)
		copy(p.envStates, p.nextState.Value())
		if err := p.sampleAndStep(); err != nil {
			return err
		}
		// At the rollout's end or a time limit, no later row holds the next state's value.
		if p.rolloutComplete() || slices.Contains(p.env.Truncated, true) {
			p.forwardOneStep(b.nextValue[row:], b.nextObs[row*p.env.obsSize:])
		}
	}
	for row := range b.rows {
		nextRow := row + p.task.Envs
		switch {
		case b.terminated[row]:
			b.nextValue[row] = 0
		case !b.truncated[row] && nextRow < b.rows:
			b.nextValue[row] = b.value[nextRow]
		}
	}
	return nil
}

// forwardOneStep runs the network from envStates, which it leaves as they are, and
// writes each environment's value.
func (p *memoryPPO) forwardOneStep(values, obs []float32) {
	p.state.Set(p.envStates)
	p.actor.Forward(p.actor.obs.Set(obs[:p.task.Envs*p.env.obsSize]))
	p.unscaleValues(values, p.value.Value())
}

// cutSequences fills sequenceStarts, and returns the sequences' length. The last
// ones overlap those before, if they must to be whole.
func (p *memoryPPO) cutSequences() (span int) {
	envs := p.task.Envs
	steps := p.buffer.rows / envs
	span = min(p.task.Memory.Span, steps)
	p.sequenceStarts = p.sequenceStarts[:0]
	for t := 0; t < steps; t += span {
		firstStep := min(t, steps-span)
		for env := range envs {
			p.sequenceStarts = append(p.sequenceStarts, firstStep*envs+env)
		}
	}
	return span
}

// update takes one gradient step on the sequences that begin at these rows.
func (p *memoryPPO) update(starts []int, span int) error {
	p.gradient(starts, span)
	return p.actor.adam.Step(p.actor.learningRate)
}

// gradient finds the gradient of all the losses on those sequences.
func (p *memoryPPO) gradient(starts []int, span int) {
	envs := p.task.Envs
	rows := p.batchRows[:len(starts)*span]
	for t := range span {
		for i, start := range starts {
			at := t*len(starts) + i
			rows[at] = start + t*envs
			p.episodeStart[at] = t > 0 && p.buffer.ended(rows[at]-envs)
		}
	}
	p.state.Gather(p.rowStates, starts)
	p.actor.obs.Gather(p.buffer.obs, rows)
	p.actor.ForwardSequences(span, len(starts), p.episodeStart, nil)
	p.policyLoss(rows)
	p.valueLoss(p.value, rows)
	if p.task.Smoothness > 0 {
		nn.StepDistance(p.actor.out, float32(p.task.Smoothness))
	}
	p.actor.Backward()
}

func (p *memoryPPO) listState(c *snapshot.Codec) {
	p.actor.adam.ListState(c)
	p.returnScale.ListState(c)
	p.buffer.listState(c)
	snapshot.Slice(c, p.envStates)
}

func newMemoryPPO(s setup) (learner, error) {
	const maxStateValues = 1 << 28
	cfg := s.task.PPO
	if cfg.GTRPO {
		return nil, config.Errorf("ppo.gtrpo", "is for policies without memory")
	}
	rows := s.task.Envs * cfg.Horizon
	stateSize := s.nets.memory.StateSize()
	if rows > maxStateValues/stateSize {
		return nil, config.Errorf("ppo.horizon",
			"times envs times the memory's %d values is over the limit of %d", stateSize, maxStateValues)
	}

	maxBatchRows := max(cfg.Batch, s.task.Memory.Span, s.task.Envs)
	p := &memoryPPO{
		ppo:            newPPOWithoutNetworks(s, maxBatchRows),
		stateSize:      stateSize,
		envStates:      make([]float32, s.task.Envs*stateSize),
		rowStates:      make([]float32, rows*stateSize),
		sequenceStarts: make([]int, 0, rows),
		batchRows:      make([]int, maxBatchRows),
		episodeStart:   make([]bool, maxBatchRows),
	}
	p.actor.Graph = nn.NewGraph(maxBatchRows)
	p.actor.obs = p.actor.Input(policyfile.ObsPort, s.env.obsSize)
	p.state = p.actor.Input(policyfile.StateInPort, stateSize)
	features, nextState := s.nets.encode(s.nets.memory, p.actor.obs, p.state)
	p.nextState = nextState
	critic := s.nets.newMLP("critic", features.Cols, 1, 0.1, s.rng.Rand)
	p.actor.out = s.nets.actor.Apply(features)
	p.value = critic.Apply(features)
	p.finishActor(critic.Params())
	return p, nil
}
