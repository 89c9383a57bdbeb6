package train

import (
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// recentEpisodes is how many of the latest episodes a mean return covers.
const recentEpisodes = 100

// world is the environments as a learner meets them. It turns decisions into
// physical actions, and keeps the score in the task's own reward.
type world struct {
	*rollout.Envs
	size    int         // of an observation
	choices [][]float32 // of a discrete task
	actions []float32   // [envs, action], for a discrete task

	actuator         *nn.Graph // for a continuous task
	decision, action *nn.Node

	steps, episodes, catastrophes int
	running                       []episode // for each environment
	recent                        [recentEpisodes]episode
	scored                        int // episodes that have passed through recent
	best                          float64
}

type episode struct{ reward, length float64 }

func newWorld(envs *rollout.Envs, nets *networks) *world {
	n := len(envs.Reward)
	w := &world{Envs: envs, size: nets.obsSize(), running: make([]episode, n)}
	if nets.discrete() {
		w.choices, w.actions = nets.Choices, make([]float32, n*len(nets.Low))
		return w
	}
	w.actuator = nn.NewGraph(n)
	w.decision = w.actuator.Input("decision", len(nets.Low))
	w.action = nets.actuate(w.decision)
	return w
}

// step takes, for each environment, the index of a choice or an action whose bounds are ±1.
func (w *world) step(decisions []float32) error {
	if err := w.Step(w.physical(decisions)); err != nil {
		return simulatorError{err}
	}
	w.steps += len(w.running)
	for i := range w.running {
		w.running[i].reward += float64(w.Reward[i])
		w.running[i].length++
		if w.Catastrophe[i] {
			w.catastrophes++
		}
		if w.ended(i) {
			if w.scored == 0 || w.running[i].reward > w.best {
				w.best = w.running[i].reward
			}
			w.recent[w.scored%recentEpisodes], w.running[i] = w.running[i], episode{}
			w.episodes, w.scored = w.episodes+1, w.scored+1
		}
	}
	return nil
}

// simulatorError is a failure that leaves the learner sound.
type simulatorError struct{ error }

func (e simulatorError) Unwrap() error { return e.error }

// list leaves out the episodes under way if the simulator cannot continue them.
func (w *world) list(c *snapshot.Codec) {
	snapshot.Value(c, &w.steps, &w.episodes, &w.catastrophes, &w.scored)
	snapshot.Value(c, &w.recent)
	snapshot.Value(c, &w.best)
	if w.List(c); w.Exact() {
		snapshot.Slice(c, w.running)
	}
}

func (w *world) physical(decisions []float32) []float32 {
	if w.actuator != nil {
		w.actuator.Forward(w.decision.Set(decisions))
		return w.action.Value()
	}
	for i, index := range decisions {
		choice := w.choices[int(index)]
		copy(w.actions[i*len(choice):], choice)
	}
	return w.actions
}

func (w *world) ended(env int) bool { return w.Terminated[env] || w.Truncated[env] }

// next writes the observations that the last step led to, before any reset.
func (w *world) next(dst []float32) {
	copy(dst, w.Obs)
	for i := range w.running {
		if w.ended(i) {
			copy(dst[i*w.size:], w.Final[i*w.size:(i+1)*w.size])
		}
	}
}

// score returns the tally so far. Until an episode has ended, the means are of those under way.
func (w *world) score() Score {
	s := Score{Steps: w.steps, Episodes: w.episodes, Catastrophes: w.catastrophes, ReturnBest: w.best}
	episodes := w.recent[:min(w.scored, recentEpisodes)]
	if len(episodes) == 0 {
		episodes = w.running
	}
	for _, e := range episodes {
		s.ReturnMean += e.reward
		s.LengthMean += e.length
	}
	s.ReturnMean /= float64(len(episodes))
	s.LengthMean /= float64(len(episodes))
	return s
}
