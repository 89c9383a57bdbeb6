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
	// The critic sees an observation and then its history, which is the
	// observation before it and the decision between the two, one-hot if discrete.
	historySize, criticObsSize int
	normalizer                 *nn.Normalizer // of what the critic sees

	// These are by environment.
	history       []float32 // [envs, historySize], zero at an episode's start
	stepsSoFar    []int     // in the episode under way
	episodeLength []float64 // scratch for setMaxRatios

	// These are by row of the rollout.
	stepInEpisode []int
	maxRatio      []float32 // the greatest probability ratio that earns a gradient
}

func newGTRPO(s setup) *gtrpo {
	envs := s.task.Envs
	rows := envs * s.task.PPO.Horizon
	historySize := s.env.obsSize + rollout.ActionSize(s.nets.Low, s.nets.Choices)
	criticObsSize := s.env.obsSize + historySize
	return &gtrpo{
		historySize:   historySize,
		criticObsSize: criticObsSize,
		normalizer:    nn.NewNormalizer(criticObsSize),
		history:       make([]float32, envs*historySize),
		stepsSoFar:    make([]int, envs),
		episodeLength: make([]float64, envs),
		stepInEpisode: make([]int, rows),
		maxRatio:      make([]float32, rows),
	}
}

// prepare sets a fresh rollout's critic inputs and clip ranges.
func (g *gtrpo) prepare(p *ppo) {
	g.setCriticObs(p)
	g.normalizer.Observe(p.buffer.criticObs[:p.buffer.rows*g.criticObsSize])
	g.setMaxRatios(p)
}

// setCriticObs follows each environment through the rollout, and also fills stepInEpisode.
func (g *gtrpo) setCriticObs(p *ppo) {
	b := &p.buffer
	obsSize := p.env.obsSize
	for row := range b.rows {
		env := row % p.task.Envs
		history := rowOf(g.history, env, g.historySize)
		obs := rowOf(b.obs, row, obsSize)
		decision := rowOf(b.decisions, row, p.distribution.Width())

		criticObs := rowOf(b.criticObs, row, g.criticObsSize)
		copy(criticObs, obs)
		copy(criticObs[obsSize:], history)

		// This step is the history of the next.
		clear(history)
		copy(history, obs)
		if p.nets.discrete() {
			history[obsSize+int(decision[0])] = 1
		} else {
			copy(history[obsSize:], decision)
		}
		criticNextObs := rowOf(b.criticNextObs, row, g.criticObsSize)
		copy(criticNextObs, rowOf(b.nextObs, row, obsSize))
		copy(criticNextObs[obsSize:], history)

		g.stepInEpisode[row] = g.stepsSoFar[env]
		g.stepsSoFar[env]++
		if b.ended(row) {
			clear(history)
			g.stepsSoFar[env] = 0
		}
	}
}

// setMaxRatios goes backward through the rollout, so that it meets each episode's
// end, which tells its length, before its other steps.
func (g *gtrpo) setMaxRatios(p *ppo) {
	const maxLogRatio = 10 // far wider than any clip, and keeps the ratio finite

	// An episode that is still under way is taken to last as long as recent ones.
	usualLength := p.env.score().LengthMean
	for env, steps := range g.stepsSoFar {
		g.episodeLength[env] = max(usualLength, float64(steps))
	}
	for row := p.buffer.rows - 1; row >= 0; row-- {
		env := row % p.task.Envs
		step := g.stepInEpisode[row]
		if p.buffer.ended(row) {
			g.episodeLength[env] = float64(step + 1)
		}
		logRatio := p.task.PPO.Trust / (g.episodeLength[env] * math.Pow(p.task.Discount, float64(step)))
		g.maxRatio[row] = float32(math.Exp(min(logRatio, maxLogRatio)))
	}
}

func (g *gtrpo) listState(c *snapshot.Codec) {
	g.normalizer.ListState(c)
	snapshot.Slice(c, g.history)
	snapshot.Slice(c, g.stepsSoFar)
}
