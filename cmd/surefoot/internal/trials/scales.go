package trials

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/bandit"
)

// scales standardise what a bandit sees, so that no choice depends on anything's units.
type scales struct {
	context, score Moments
	// A candidate's components are (features − centre) × whitening, and are uncorrelated. A gain and its
	// square are so alike that a bandit would otherwise take any peak for too small to look into.
	centre    []float64
	whitening *mat.Dense
}

// newScales covers the history, the present candidates, and the context of the robot that is asking.
func (h *History) newScales(rows [][]float64, context []float64) (s scales, err error) {
	s = scales{context: newMoments(len(h.Context)), score: newMoments(1), centre: h.Offered.Mean}
	s.context.add(context)
	for _, trial := range h.Trials {
		s.context.add(trial.Context)
		if trial.Score != nil {
			s.score.add([]float64{*trial.Score})
		}
	}
	s.whitening, err = h.Offered.whitening()
	if err != nil || h.Settings.Rank > 0 { // which needs the components in their order
		return s, err
	}
	err = s.zoom(rows)
	return s, err
}

// zoom centres the components on the present candidates, and stretches the directions in which they differ
// less than earlier ones did. So a list that was narrowed, or that once held a wild row, is told apart as well.
func (s *scales) zoom(rows [][]float64) error {
	const (
		none  = 1e-9 // the variance of a direction in which they do not differ at all
		least = 1e-3 // bounds the stretch
	)
	n := len(s.centre)
	features, components := newMoments(n), newMoments(n)
	for _, row := range rows {
		features.add(row)
		components.add(s.components(row))
	}
	directions, squares, err := bandit.Principal(mat.NewSymDense(n, components.Scatter))
	if err != nil {
		return err
	}
	directions.Apply(func(_, j int, x float64) float64 {
		if variance := squares[j] / components.Count; variance > none {
			return x / math.Sqrt(min(max(variance, least), 1))
		}
		return x
	}, directions)
	s.centre = features.Mean
	s.whitening.Mul(s.whitening, directions)
	return nil
}

func (s scales) components(features []float64) []float64 {
	var components mat.VecDense
	centred := floats.SubTo(make([]float64, len(features)), features, s.centre)
	components.MulVec(s.whitening.T(), mat.NewVecDense(len(centred), centred))
	return components.RawVector().Data
}

// regressors returns what a score is linear in: a one and each component, times a one and each value of the context.
func (s scales) regressors(features, context []float64) []float64 {
	own := append([]float64{1}, s.components(features)...)
	x := slices.Clone(own)
	for i, value := range context {
		standard := (value - s.context.Mean[i]) / s.context.std(i)
		for _, component := range own {
			x = append(x, standard*component)
		}
	}
	return x
}

// inScoreUnits undoes the standardising of a score.
func (s scales) inScoreUnits(standard float64) float64 {
	return s.score.Mean[0] + s.score.std(0)*standard
}
