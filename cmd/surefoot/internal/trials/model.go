package trials

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/bandit"
)

const (
	// defaultNoise is a score's noise as a share of the spread of all scores, if no one has said.
	defaultNoise = 0.5
	// patience is how many later trials may report before one that has not is no longer awaited.
	patience = 10
)

// awaited reports, for each trial, whether its score is still expected.
func (h *History) awaited() []bool {
	awaited := make([]bool, len(h.Trials))
	laterScores := 0
	for i, trial := range slices.Backward(h.Trials) {
		if trial.Score != nil {
			laterScores++
		} else {
			awaited[i] = laterScores < patience
		}
	}
	return awaited
}

// bound judges candidates for a robot. The bounds are in standard deviations from the mean of s.score.
func (h *History) bound(rows [][]float64, context []float64) (_ bandit.Bounds, s scales, err error) {
	s, err = h.newScales(rows, context)
	if err != nil {
		return bandit.Bounds{}, s, err
	}
	d := (len(h.Features) + 1) * (len(h.Context) + 1)
	mean, spread := s.score.Mean[0], s.score.std(0)
	noise := defaultNoise
	if h.Settings.Noise > 0 {
		noise = h.Settings.Noise / spread
	}
	b := bandit.New(d, noise, h.Settings.Width)
	for i, awaited := range h.awaited() {
		trial := h.Trials[i]
		if trial.Score != nil {
			b.Learn(s.regressors(trial.Features, trial.Context), (*trial.Score-mean)/spread)
		} else if awaited {
			b.Await(s.regressors(trial.Features, trial.Context))
		}
	}
	candidates := mat.NewDense(len(rows), d, nil)
	for i, row := range rows {
		candidates.SetRow(i, s.regressors(row, context))
	}
	bounds, err := b.Bound(candidates, h.subspace())
	return bounds, s, err
}

// subspace is nil without a rank. Otherwise it picks the one and the first components,
// for the one and for each value of the context.
func (h *History) subspace() *mat.Dense {
	if h.Settings.Rank == 0 {
		return nil
	}
	blocks, all, kept := len(h.Context)+1, len(h.Features)+1, h.Settings.Rank+1
	w := mat.NewDense(blocks*all, blocks*kept, nil)
	for block := range blocks {
		for i := range kept {
			w.Set(block*all+i, block*kept+i, 1)
		}
	}
	return w
}
