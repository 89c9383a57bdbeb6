package dynamics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// ridges are the penalties tried on standardised features, for each unit of weight.
var ridges = []float64{1e-7, 1e-5, 1e-3, 1e-2, 0.1, 1, 30}

const (
	linearRounds = 7
	folds        = 4 // of the cross-validation that picks a ridge
	// ownRidge scales the penalty on a value's own past, which little data is enough for.
	ownRidge = 1e-3
)

// start takes a first step from a random walk, whose filter holds the last reading.
func (m *model) start(logs []Log) error {
	s, err := m.filter(logs)
	if err != nil {
		return err
	}
	m.regress(s, true)
	m.scaleToResiduals(s)
	return nil
}

// fitQuickly returns a rough linear model, which is enough to compare two headers by.
func fitQuickly(d *dataset, logs []Log) (*model, error) {
	m := newModel(d, 0)
	logs = subsample(logs, m.affordableRows())
	if err := m.start(logs); err != nil {
		return nil, err
	}
	_, err := m.refine(logs, 3, false)
	return m, err
}

func fitLinear(d *dataset, past int, logs []Log) (*model, error) {
	m := newModel(d, past)
	subset := subsample(logs, m.affordableRows()/3)
	if err := m.start(subset); err != nil {
		return nil, err
	}
	if slices.Contains(d.statedNoise, 0) {
		if err := m.estimateSensorNoise(subset); err != nil {
			return nil, err
		}
	}
	_, err := m.refine(subsample(logs, m.affordableRows()), linearRounds, true)
	return m, err
}

// affordableRows bounds the work of one regression.
func (m *model) affordableRows() int {
	const fewest, most = 3000, 60_000
	const budget = 2e9 // multiplications
	costPerRow := len(m.Values) * m.Features() * m.Features()
	return max(fewest, min(most, int(budget/float64(costPerRow))))
}

// refine alternates filtering with regression, and returns the samples of the last
// round. With tuneRidge, the second round picks the ridges anew.
func (m *model) refine(logs []Log, rounds int, tuneRidge bool) (s *samples, err error) {
	for round := range rounds {
		s, err = m.filter(logs)
		if err != nil {
			return nil, err
		}
		if err := m.calibrate(s); err != nil {
			return nil, err
		}
		if round < rounds-1 {
			m.regress(s, tuneRidge && round == 1)
		}
	}
	return s, nil
}

// scaleToResiduals sets the process noise to the size of the residuals. Those that
// follow a fresh reading count most, since little of them is carried uncertainty.
func (m *model) scaleToResiduals(s *samples) {
	n := len(m.Values)
	residuals := m.residuals(s)
	for i := range n {
		q := m.scale[i] * m.scale[i]
		var squares, weights float64
		for k := i; k < len(residuals); k += n {
			r := float64(residuals[k])
			if math.IsNaN(r) {
				continue
			}
			w := q / (q + float64(s.floors[k]))
			squares += w * w * r * r
			weights += w * w
		}
		if weights > 0 {
			m.scale[i] = max(math.Sqrt(squares/weights), 1e-3*m.scale[i])
		}
	}
}

// regress takes a step of iteratively reweighted least squares for each value. With
// tuneRidge, it first picks the value's ridge by cross-validation over stretches of time.
func (m *model) regress(s *samples, tuneRidge bool) {
	n, width := len(m.Values), m.Features()
	residuals := m.residuals(s)
	mean, inverseStd := s.moments(m)
	cols := width + 2 // the standardised features, a one, and the target
	design := make([]float64, 0, (s.rows/folds+1)*cols)
	for i := range n {
		// Each fold's Gram matrix is designᵀ design, [cols, cols].
		grams := make([][]float64, folds)
		total := make([]float64, cols*cols)
		for fold := range grams {
			design = design[:0]
			for t := s.rows * fold / folds; t < s.rows*(fold+1)/folds; t++ {
				r := float64(residuals[t*n+i])
				if math.IsNaN(r) {
					continue
				}
				// The row is scaled by the root of its weight under Student's t.
				variance := float64(s.floors[t*n+i]) + m.scale[i]*m.scale[i]
				root := 1 / math.Sqrt((studentDOF-2)*variance+r*r)
				for j, x := range s.features[t*width:][:width] {
					design = append(design, root*(float64(x)-mean[j])*inverseStd[j])
				}
				design = append(design, root, root*float64(s.targets[t*n+i]))
			}
			grams[fold] = make([]float64, cols*cols)
			if len(design) > 0 {
				kernel.Gemm64(cols, cols, len(design)/cols, design, 1, cols, design, cols, grams[fold], cols, false)
			}
			floats.Add(total, grams[fold])
		}
		if tuneRidge {
			m.penalties[i] = m.bestRidge(i, total, grams)
		}

		// The solution is for standardised features, and the model takes raw ones.
		w := m.solve(i, total, m.penalties[i])
		bias := w.AtVec(width)
		for j := range width {
			m.weights[j*n+i] = float32(w.AtVec(j) * inverseStd[j])
			bias -= float64(m.weights[j*n+i]) * mean[j]
		}
		m.bias[i] = float32(bias)
	}
}

// bestRidge returns the ridge with the least squared error on each fold, when fitted to the rest.
func (m *model) bestRidge(i int, total []float64, grams [][]float64) float64 {
	losses := make([]float64, len(ridges))
	rest := make([]float64, len(total))
	for _, gram := range grams {
		floats.SubTo(rest, total, gram)
		for k, ridge := range ridges {
			w := m.solve(i, rest, ridge)
			losses[k] += mat.Inner(w, mat.NewDense(w.Len(), w.Len(), gram), w)
		}
	}
	return ridges[floats.MinIdx(losses)]
}

// solve returns value i's weights, its bias, and then −1, so that a row of the
// design times the result is the error. The weights are zero if there is no data.
func (m *model) solve(i int, gram []float64, ridge float64) *mat.VecDense {
	n, width := len(m.Values), m.Features()
	cols := width + 2
	totalWeight := gram[width*cols+width] // the column of ones, times itself

	// The normal equations are a w = b.
	a := mat.NewSymDense(width+1, nil)
	a.CopySym(mat.NewSymDense(cols, gram))
	b := mat.NewVecDense(width+1, gram[(cols-1)*cols:][:width+1])
	for j := range width {
		penalty := ridge * totalWeight
		ownPast := j < n*(m.Past+1) && j%n == i
		if ownPast {
			penalty *= ownRidge
		}
		a.SetSym(j, j, a.At(j, j)+penalty)
	}

	w := make([]float64, cols)
	w[cols-1] = -1
	var cholesky mat.Cholesky
	positiveDefinite := cholesky.Factorize(a)
	if positiveDefinite {
		unknowns := w[:width+1]
		if err := cholesky.SolveVecTo(mat.NewVecDense(width+1, unknowns), b); err != nil {
			clear(unknowns)
		}
	}
	return mat.NewVecDense(cols, w)
}
