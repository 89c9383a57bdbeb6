package rollout

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/surefoot-robotics/surefoot/sim"
)

// MaxEpisodes is the most episodes that a command may ask for.
const MaxEpisodes = 10_000_000

// groupSize is the number of episodes in one of POPGym's evaluations.
const groupSize = 16

// Trial is a policy on a task. The belief is the one that the policy was trained
// behind, unless the task names another.
type Trial struct {
	Model string
	// Output names the model's action, if that is in doubt.
	Output string
	Task   sim.Config
	// Seed fixes the episodes.
	Seed uint64
}

// Score sums up some episodes.
type Score struct {
	Episodes     int     `json:"episodes"`
	Catastrophes int     `json:"catastrophes"`
	ReturnMean   float64 `json:"return_mean"`
	ReturnStd    float64 `json:"return_std"`
	ReturnMedian float64 `json:"return_median"`
	ReturnMin    float64 `json:"return_min"`
	LengthMean   float64 `json:"length_mean"`
	// ActionChange is the mean absolute change of an action's value from one step of
	// an episode to the next, in physical units.
	ActionChange float64 `json:"action_change"`
	// BestOf16 is the best mean of consecutive groups of 16 episodes, or nil with fewer.
	BestOf16 *float64 `json:"best_of_16,omitempty"`
	// Window is the one that the policy ran in, or 0.
	Window int `json:"window"`
}

// ActionChange returns the mean absolute difference between the values of two actions.
func ActionChange(before, after []float32) float64 {
	var sum float64
	for j, value := range after {
		sum += math.Abs(float64(value - before[j]))
	}
	return sum / float64(len(after))
}

// Score plays at least one episode, in a window as policy.Config takes it.
func (t Trial) Score(ctx context.Context, window string, episodes int) (Score, error) {
	s := &series{Trial: t, window: window}
	if err := s.extend(ctx, episodes); err != nil {
		return Score{}, err
	}
	return s.score(), nil
}

func (s *series) score() Score {
	returns := s.returns()
	n := len(returns)
	score := Score{Episodes: n, LengthMean: float64(s.steps()) / float64(n), Window: s.policies[0].Window()}
	changes := max(1, s.steps()-n) // an episode's first step has none
	for _, e := range s.episodes {
		score.ActionChange += e.actionChange / float64(changes)
		if e.catastrophe {
			score.Catastrophes++
		}
	}
	for group := range slices.Chunk(returns[:n-n%groupSize], groupSize) {
		mean := stat.Mean(group, nil)
		if score.BestOf16 == nil || mean > *score.BestOf16 {
			score.BestOf16 = &mean
		}
	}
	slices.Sort(returns)
	score.ReturnMean, score.ReturnStd = stat.PopMeanStdDev(returns, nil)
	score.ReturnMedian = (returns[(n-1)/2] + returns[n/2]) / 2
	score.ReturnMin = returns[0]
	return score
}
