package train

import (
	"cmp"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

const (
	maxReplayBuffer = 1 << 24 // steps
	// offPolicyRound is how many steps an off-policy learner takes between two rows of progress.
	offPolicyRound = 1000
)

// ReplayConfig is the part of an off-policy learner's section that they share.
type ReplayConfig struct {
	// Buffer is how many of the latest steps are kept.
	Buffer int `key:"buffer"`
	Batch  int `key:"batch"`
	// WarmUp is the number of steps with random actions before learning starts.
	WarmUp int `key:"warm_up"`
	// Updates is the number of gradient steps for each step in an environment.
	Updates      float64 `key:"updates"`
	LearningRate float64 `key:"learning_rate"`
}

func (c ReplayConfig) check() error {
	return cmp.Or(
		within("buffer", c.Buffer, 1, maxReplayBuffer),
		within("batch", c.Batch, 1, maxBatch),
		atLeast("warm_up", c.WarmUp, 0),
		positive("updates", c.Updates),
		within("updates", c.Updates, 0, 1000),
		positive("learning_rate", c.LearningRate),
	)
}

// offPolicy is the loop that DQN and SAC share. It steps the environments, keeps
// the steps in a replay buffer, and calls for gradient steps in proportion.
type offPolicy struct {
	setup
	cfg         ReplayConfig
	replay      replayBuffer
	updatesOwed float64 // gradient steps that are due, and the fraction of one

	// batch is the last sample. Its rewards are shaped by the fear of that moment.
	batch     transitions
	batchRows []int // the rows of replay that batch came from

	// sample fills batch. It is sampleUniform, unless the learner replaces it.
	sample func()
	// beforeStep, if set, is told the row of replay at which a step will be
	// stored, before its decisions are made, during the warm-up too.
	beforeStep func(row int)
}

func newOffPolicy(s setup, cfg ReplayConfig) *offPolicy {
	obsSize, decisionSize := s.env.obsSize, s.nets.decisionSize()
	o := &offPolicy{
		setup:     s,
		cfg:       cfg,
		replay:    newReplayBuffer(min(cfg.Buffer, s.task.Steps), s.task.Envs, obsSize, decisionSize),
		batch:     newTransitions(cfg.Batch, obsSize, decisionSize),
		batchRows: make([]int, cfg.Batch),
	}
	o.sample = o.sampleUniform
	return o
}

// runRound takes offPolicyRound steps. decide writes a decision for each environment
// once the warm-up is over, and update takes one gradient step on o.batch.
func (o *offPolicy) runRound(decide func(decisions []float32), update func() error) error {
	end := min(o.env.steps+offPolicyRound, o.task.Steps)
	for o.env.steps < end {
		if err := o.collectStep(decide); err != nil {
			return err
		}
		for ; o.updatesOwed >= 1; o.updatesOwed-- {
			o.sample()
			if err := update(); err != nil {
				return err
			}
		}
	}
	return nil
}

// collectStep steps every environment once, and adds the transitions to the replay buffer.
func (o *offPolicy) collectStep(decide func(decisions []float32)) error {
	r := &o.replay
	envs := o.task.Envs
	start := r.row(r.added)
	obs := r.obs[start*r.obsSize:][:envs*r.obsSize]
	decisions := r.decisions[start*r.decisionSize:][:envs*r.decisionSize]

	copy(obs, o.env.Obs)
	o.nets.normalizer.Observe(obs)
	if o.beforeStep != nil {
		o.beforeStep(start)
	}
	if r.added < o.cfg.WarmUp {
		o.nets.randomDecisions(decisions, o.rng)
	} else {
		decide(decisions)
		o.updatesOwed += o.cfg.Updates * float64(envs)
	}
	if !finite(decisions) {
		return errOutputNotFinite
	}
	if err := o.env.step(decisions); err != nil {
		return err
	}

	o.env.copyNextObs(r.nextObs[start*r.obsSize:])
	copy(r.reward[start:], o.env.Reward)
	copy(r.catastrophe[start:], o.env.Catastrophe)
	for i, terminated := range o.env.Terminated {
		r.notDone[start+i] = 1
		if terminated {
			r.notDone[start+i] = 0
		}
	}
	r.added += envs

	if o.fear == nil {
		return nil
	}
	for i := range envs {
		o.fear.Observe(i, rowOf(obs, i, r.obsSize), o.env.ended(i), o.env.Catastrophe[i])
	}
	return o.fear.Learn()
}

// sampleUniform fills the batch with transitions drawn with replacement.
func (o *offPolicy) sampleUniform() {
	r, b := &o.replay, &o.batch
	held := r.held()
	for i := range o.batchRows {
		o.batchRows[i] = o.rng.IntN(held)
	}
	nn.Gather(b.obs, r.obs, o.batchRows, r.obsSize)
	nn.Gather(b.nextObs, r.nextObs, o.batchRows, r.obsSize)
	r.gatherOutcomes(b, o.batchRows)
	if o.fear != nil {
		o.fear.Shape(b.reward, b.nextObs, b.catastrophe)
	}
}

// annealedRate is the learning rate now. It falls to a twentieth over about the last
// quarter of the run, so that the final policy is no accident of the last batch.
func (o *offPolicy) annealedRate() float64 {
	return o.cfg.LearningRate * min(1, 0.05+4*o.remaining())
}

// setQTargets writes regression targets for q, which has a row of action values for
// each decision. They differ from q only at the choices made, so no other gets a gradient.
func setQTargets(dst, q, decisions, tdTargets []float32) {
	choices := len(q) / len(decisions)
	copy(dst, q)
	for i, choice := range decisions {
		dst[i*choices+int(choice)] = tdTargets[i]
	}
}

func (o *offPolicy) listState(c *snapshot.Codec) {
	o.replay.listState(c)
	snapshot.Value(c, &o.updatesOwed)
}
