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
	folds        = 4
	// ownRidge scales the penalty on a value's own past, which little data is enough for.
	ownRidge = 1e-3
)

// fitLinear starts from a random walk, whose filter holds the last reading.
func fitLinear(d *dataset, past int, logs []Log) (*model, error) {
	m := newModel(d, past)
	few := thin(logs, m.affordableRows()/3)
	s, err := m.pass(few)
	if err != nil {
		return nil, err
	}
	m.regress(s, true)
	m.scaleToResiduals(s)
	if slices.Contains(d.stated, 0) {
		if err := m.chooseNoise(few); err != nil {
			return nil, err
		}
	}
	_, err = m.refine(thin(logs, m.affordableRows()), linearRounds, true)
	return m, err
}

// affordableRows bounds the work of one regression.
func (m *model) affordableRows() int {
	return max(3000, min(60_000, int(2e9/float64(len(m.Values)*m.Features()*m.Features()))))
}

// refine alternates filtering with regression, and returns the last pass.
func (m *model) refine(logs []Log, rounds int, tune bool) (s *samples, err error) {
	for round := range rounds {
		if s, err = m.pass(logs); err != nil {
			return nil, err
		}
		if err := m.calibrate(s); err != nil {
			return nil, err
		}
		if round < rounds-1 {
			m.regress(s, tune && round == 1)
		}
	}
	return s, nil
}

// scaleToResiduals sets the noise to the size of the misses that follow a fresh reading.
func (m *model) scaleToResiduals(s *samples) {
	n, residuals := len(m.Values), m.residuals(s)
	for i := range n {
		sum, total := 0.0, 0.0
		for k := i; k < len(residuals); k += n {
			if r, q := float64(residuals[k]), m.scale[i]*m.scale[i]; !math.IsNaN(r) {
				w := q / (q + float64(s.floors[k]))
				sum, total = sum+w*w*r*r, total+w*w
			}
		}
		if total > 0 {
			m.scale[i] = max(math.Sqrt(sum/total), 1e-3*m.scale[i])
		}
	}
}

// regress takes a step of reweighted least squares for each value. With tune, it
// first picks the value's ridge by cross-validation over stretches of time.
func (m *model) regress(s *samples, tune bool) {
	n, width, residuals := len(m.Values), m.Features(), m.residuals(s)
	mean, inverse := s.moments()
	cols := width + 2 // the features, a one, and the target
	design := make([]float64, 0, (s.rows/folds+1)*cols)
	for i := range n {
		total, grams := make([]float64, cols*cols), make([][]float64, folds)
		for fold := range grams {
			design = design[:0]
			for t := s.rows * fold / folds; t < s.rows*(fold+1)/folds; t++ {
				r := float64(residuals[t*n+i])
				if math.IsNaN(r) {
					continue
				}
				root := 1 / math.Sqrt((freedom-2)*(float64(s.floors[t*n+i])+m.scale[i]*m.scale[i])+r*r)
				for j, x := range s.features[t*width:][:width] {
					design = append(design, root*(float64(x)-mean[j])*inverse[j])
				}
				design = append(design, root, root*float64(s.targets[t*n+i]))
			}
			if grams[fold] = make([]float64, cols*cols); len(design) > 0 {
				kernel.Gemm64(cols, cols, len(design)/cols, design, 1, cols, design, cols, grams[fold], cols, false)
			}
			floats.Add(total, grams[fold])
		}
		if tune {
			m.penalties[i] = m.bestRidge(i, total, grams)
		}
		w := m.solve(i, total, m.penalties[i])
		bias := w.AtVec(width)
		for j := range width {
			m.weights[j*n+i] = float32(w.AtVec(j) * inverse[j])
			bias -= float64(m.weights[j*n+i]) * mean[j]
		}
		m.bias[i] = float32(bias)
	}
}

func (m *model) bestRidge(i int, total []float64, grams [][]float64) float64 {
	losses, rest := make([]float64, len(ridges)), make([]float64, len(total))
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
	a, w := mat.NewSymDense(width+1, nil), make([]float64, cols)
	a.CopySym(mat.NewSymDense(cols, gram))
	for j := range width {
		penalty := ridge * gram[width*cols+width]
		if j < n*(m.Past+1) && j%n == i {
			penalty *= ownRidge
		}
		a.SetSym(j, j, a.At(j, j)+penalty)
	}
	var factor mat.Cholesky
	if !factor.Factorize(a) || factor.SolveVecTo(mat.NewVecDense(width+1, w[:width+1]), mat.NewVecDense(width+1, gram[(cols-1)*cols:][:width+1])) != nil {
		clear(w)
	}
	w[cols-1] = -1
	return mat.NewVecDense(cols, w)
}
