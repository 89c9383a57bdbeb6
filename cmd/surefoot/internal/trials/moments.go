package trials

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/bandit"
)

// Moments describe all the rows that have been added.
type Moments struct {
	Count float64   `json:"count"`
	Mean  []float64 `json:"mean"`
	// Scatter is the sum of (row − mean)(row − mean)ᵀ, by rows.
	Scatter []float64 `json:"scatter"`
}

func newMoments(n int) Moments {
	return Moments{Mean: make([]float64, n), Scatter: make([]float64, n*n)}
}

// add is Welford's update, which keeps the precision of values that vary little about a large mean.
func (m *Moments) add(row []float64) {
	n := len(row)
	gap := floats.SubTo(make([]float64, n), row, m.Mean)
	m.Count++
	floats.AddScaled(m.Mean, 1/m.Count, gap)
	for i, x := range gap {
		floats.AddScaled(m.Scatter[i*n:][:n], x*(m.Count-1)/m.Count, gap)
	}
}

// std is a column's standard deviation, or 1 if it has never varied.
func (m *Moments) std(i int) float64 {
	if squares := m.Scatter[i*len(m.Mean)+i]; squares > 0 {
		return math.Sqrt(squares / m.Count)
	}
	return 1
}

// whitening returns the matrix that takes a row, less the mean, to the principal components of
// the standardised rows: the greatest first, each with a variance of about 1.
func (m *Moments) whitening() (*mat.Dense, error) {
	// A direction with less of the variance than this, such as the rounding of a redundant feature, stays small.
	const negligible = 1e-4
	n := len(m.Mean)
	correlation := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			correlation.SetSym(i, j, m.Scatter[i*n+j]/m.std(i)/m.std(j)/m.Count)
		}
	}
	directions, variances, err := bandit.Principal(correlation)
	if err != nil {
		return nil, err
	}
	directions.Apply(func(i, j int, x float64) float64 {
		return x / m.std(i) / math.Sqrt(max(variances[j], negligible))
	}, directions)
	return directions, nil
}
