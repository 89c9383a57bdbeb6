package train

import (
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

const (
	maxExperience = 1 << 24 // steps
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
	// Updates is the number of gradient steps for each step in the world.
	Updates      float64 `key:"updates"`
	LearningRate float64 `key:"learning_rate"`
}

func (c ReplayConfig) check(section string) error {
	return config.Under(section, first(
		within("buffer", c.Buffer, 1, maxExperience), within("batch", c.Batch, 1, maxBatch), atLeast("warm_up", c.WarmUp, 0),
		positive("updates", c.Updates), within("updates", c.Updates, 0, 1000), positive("learning_rate", c.LearningRate),
	))
}

// transitions is a table of steps.
type transitions struct {
	obs, next, action, reward []float32
	// alive is 0 after a termination, and 1 otherwise: a time limit does not end a state's worth.
	alive       []float32
	catastrophe []bool
}

func newTransitions(rows, size, width int) (t transitions) {
	allocate(rows*size, &t.obs, &t.next)
	allocate(rows*width, &t.action)
	allocate(rows, &t.reward, &t.alive)
	allocate(rows, &t.catastrophe)
	return t
}

// experience is an off-policy learner's side of the world: it takes the steps,
// keeps the latest, and deals them out in batches.
type experience struct {
	workshop
	cfg   ReplayConfig
	width int // of a decision
	kept  transitions
	added int
	owed  float64 // gradient steps
	rows  []int
	// batch is the last sample. Its rewards are shaped by the fear of that moment.
	batch transitions
	// deal fills the batch. notice, if set, is told the first row of each step, before its decisions.
	deal   func()
	notice func(row int)
}

func newExperience(w workshop, cfg ReplayConfig) *experience {
	e := &experience{workshop: w, cfg: cfg, width: w.nets.decisionSize(), rows: make([]int, cfg.Batch)}
	// A whole number of steps of the batch fit, so that none wraps around.
	capacity := (min(cfg.Buffer, w.task.Steps) + w.task.Envs - 1) / w.task.Envs * w.task.Envs
	e.kept, e.batch = newTransitions(capacity, w.world.size, e.width), newTransitions(cfg.Batch, w.world.size, e.width)
	e.deal = e.sample
	return e
}

// round plays some steps. decide writes a decision for each environment once the
// warm-up is over, and update takes one gradient step on e.batch.
func (e *experience) round(decide func(decisions []float32), update func() error) error {
	for end := min(e.world.steps+offPolicyRound, e.task.Steps); e.world.steps < end; {
		if err := e.step(decide); err != nil {
			return err
		}
		for ; e.owed >= 1; e.owed-- {
			e.deal()
			if err := update(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *experience) step(decide func(decisions []float32)) error {
	w, k, envs := e.world, &e.kept, e.task.Envs
	at := e.added % len(k.reward)
	obs, decisions := k.obs[at*w.size:][:envs*w.size], k.action[at*e.width:][:envs*e.width]
	copy(obs, w.Obs)
	e.nets.normalizer.Observe(obs)
	if e.notice != nil {
		e.notice(at)
	}
	if e.added < e.cfg.WarmUp {
		e.nets.randomDecisions(decisions, e.rng)
	} else {
		decide(decisions)
		e.owed += e.cfg.Updates * float64(envs)
	}
	if !finite(decisions) {
		return errOutputNotFinite
	}
	if err := w.step(decisions); err != nil {
		return err
	}
	w.next(k.next[at*w.size:])
	for i := range envs {
		k.reward[at+i], k.catastrophe[at+i], k.alive[at+i] = w.Reward[i], w.Catastrophe[i], 1
		if w.Terminated[i] {
			k.alive[at+i] = 0
		}
		if e.fear != nil {
			e.fear.Observe(i, obs[i*w.size:][:w.size], w.ended(i), w.Catastrophe[i])
		}
	}
	if e.added += envs; e.fear != nil {
		return e.fear.Learn()
	}
	return nil
}

func (e *experience) sample() {
	k, b, held := &e.kept, &e.batch, min(e.added, len(e.kept.reward))
	for i := range e.rows {
		row := e.rng.IntN(held)
		e.rows[i], b.reward[i], b.alive[i], b.catastrophe[i] = row, k.reward[row], k.alive[row], k.catastrophe[row]
	}
	nn.Gather(b.obs, k.obs, e.rows, e.world.size)
	nn.Gather(b.next, k.next, e.rows, e.world.size)
	nn.Gather(b.action, k.action, e.rows, e.width)
	if e.fear != nil {
		e.fear.Shape(b.reward, b.next, b.catastrophe)
	}
}

func (e *experience) list(c *snapshot.Codec) {
	k := &e.kept
	snapshot.Slice(c, k.obs, k.next, k.action, k.reward, k.alive)
	snapshot.Slice(c, k.catastrophe)
	snapshot.Value(c, &e.added)
	snapshot.Value(c, &e.owed)
}
