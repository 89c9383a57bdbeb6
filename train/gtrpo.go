package train

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// gtrpo is what generalized trust region policy optimization changes in PPO. A
// value that also sees the previous observation and action makes the advantage
// depend on three observations in a row, as a partly observed task needs.
type gtrpo struct {
	size       int // of what the critic sees: the observation, the one before, and the action between
	normalizer *nn.Normalizer
	// before and age are by environment: that history, zero at an episode's start, and the episode's steps so far.
	before []float32
	age    []int
	// step and reach are by row: its place in its episode, and the greatest ratio that earns a gradient.
	step  []int
	reach []float32
	// length is by environment, for the pass back through the rollout.
	length []float64
}

func newGTRPO(w workshop) *gtrpo {
	envs, history := w.task.Envs, w.world.size+rollout.ActionSize(w.nets.Low, w.nets.Choices)
	rows, size := envs*w.task.PPO.Horizon, w.world.size+history
	return &gtrpo{
		size: size, normalizer: nn.NewNormalizer(size), before: make([]float32, envs*history),
		age: make([]int, envs), step: make([]int, rows), reach: make([]float32, rows), length: make([]float64, envs),
	}
}

// review prepares a fresh rollout's critic inputs and clip ranges.
func (g *gtrpo) review(p *ppo) {
	envs, size, width := p.task.Envs, p.world.size, p.policy.Width()
	for row := range p.rows {
		env, obs, action := row%envs, p.obs[row*size:][:size], p.actions[row*width:][:width]
		before, judged, next := g.before[env*(g.size-size):][:g.size-size], p.judged[row*g.size:], p.judgedNext[row*g.size:]
		copy(judged[copy(judged, obs):], before)
		clear(before)
		if taken := before[copy(before, obs):]; p.nets.discrete() {
			taken[int(action[0])] = 1
		} else {
			copy(taken, action)
		}
		copy(next[copy(next, p.next[row*size:][:size]):], before)
		if g.step[row], g.age[env] = g.age[env], g.age[env]+1; p.ended(row) {
			clear(before)
			g.age[env] = 0
		}
	}
	g.normalizer.Observe(p.judged[:p.rows*g.size])

	// An episode that is still under way is taken to last as long as recent ones.
	usual := p.world.score().LengthMean
	for env, age := range g.age {
		g.length[env] = max(usual, float64(age))
	}
	for row := p.rows - 1; row >= 0; row-- {
		if p.ended(row) {
			g.length[row%envs] = float64(g.step[row] + 1)
		}
		logRatio := p.task.PPO.Trust / (g.length[row%envs] * math.Pow(p.task.Discount, float64(g.step[row])))
		g.reach[row] = float32(math.Exp(min(logRatio, 10)))
	}
}

func (g *gtrpo) list(c *snapshot.Codec) {
	g.normalizer.List(c)
	snapshot.Slice(c, g.before)
	snapshot.Slice(c, g.age)
}
