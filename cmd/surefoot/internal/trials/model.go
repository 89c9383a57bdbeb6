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

// scales standardise what a bandit sees, so that no choice depends on anything's units.
type scales struct {
	features, context, score Moments
	// whitening decorrelates the features. A gain and its square are so alike that a bandit
	// would otherwise take their difference, and so any peak, for too small to look into.
	whitening *mat.Dense
}

// weights returns what a score is linear in: a one and each feature, times a one and each value of the context.
func (s scales) weights(features, context []float64) []float64 {
	var components mat.VecDense
	components.MulVec(s.whitening.T(), mat.NewVecDense(len(features), s.features.standardize(features)))
	own := append([]float64{1}, components.RawVector().Data...)
	x := slices.Clone(own)
	for _, value := range s.context.standardize(context) {
		for _, feature := range own {
			x = append(x, value*feature)
		}
	}
	return x
}

// newScales covers the history, and the context of the robot that is asking.
func (h *History) newScales(context []float64) (s scales, err error) {
	s = scales{features: h.Offered, context: newMoments(len(h.Context)), score: newMoments(1)}
	s.context.add(context)
	for _, trial := range h.Trials {
		s.context.add(trial.Context)
		if trial.Score != nil {
			s.score.add([]float64{*trial.Score})
		}
	}
	s.whitening, err = h.Offered.whitening()
	return s, err
}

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

// bound judges candidates for a robot, in the scores' own units.
func (h *History) bound(rows [][]float64, context []float64) (bandit.Bounds, error) {
	s, err := h.newScales(context)
	if err != nil {
		return bandit.Bounds{}, err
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
			b.Learn(s.weights(trial.Features, trial.Context), (*trial.Score-mean)/spread)
		} else if awaited {
			b.Await(s.weights(trial.Features, trial.Context))
		}
	}
	candidates := mat.NewDense(len(rows), d, nil)
	for i, row := range rows {
		candidates.SetRow(i, s.weights(row, context))
	}
	bounds, err := b.Bound(candidates, h.subspace())
	for i := range bounds.Upper {
		bounds.Estimate[i] = mean + spread*bounds.Estimate[i]
		bounds.Upper[i] = mean + spread*bounds.Upper[i]
	}
	return bounds, err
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
