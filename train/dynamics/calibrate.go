package dynamics

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"
)

// minEigenvalue keeps the noise's correlation well away from singular.
const minEigenvalue = 0.003

var errDiverged = errors.New("the fit diverged")

// calibrate moves the process noise towards the innovations that gave s.
func (m *model) calibrate(s *samples) error {
	n := len(m.Values)
	// c is the new covariance, in units of the old standard deviations.
	c := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			k := i*n + j
			step := 0.0
			if s.weight[k] > 0 {
				// Pairs seldom read together are moved less.
				step = s.excess[k] / (s.weight[k] + 0.01*math.Sqrt(s.weight[i*n+i]*s.weight[j*n+j]))
			}
			c.SetSym(i, j, m.correlation[k]+step)
		}
	}
	if err := raiseEigenvalues(c); err != nil {
		return err
	}
	for i := range n {
		factor := math.Sqrt(max(c.At(i, i), 0.1))
		m.scale[i] = max(m.scale[i]*factor, 1e-4*m.Values[i].Step)
		for j := range n {
			m.correlation[i*n+j] = (1 - minEigenvalue) * c.At(i, j) / math.Sqrt(c.At(i, i)*c.At(j, j))
		}
		m.correlation[i*n+i] = 1
	}
	return nil
}

// raiseEigenvalues makes c positive definite, with no eigenvalue below minEigenvalue.
func raiseEigenvalues(c *mat.SymDense) error {
	if math.IsNaN(mat.Sum(c)) {
		return errDiverged
	}
	var eigen mat.EigenSym
	converged := eigen.Factorize(c, true)
	if !converged {
		return errDiverged
	}
	values := eigen.Values(nil)
	var root mat.Dense // V √Λ, so that c is root × rootᵀ
	eigen.VectorsTo(&root)
	root.Apply(func(_, k int, x float64) float64 { return x * math.Sqrt(max(values[k], minEigenvalue)) }, &root)
	c.SymOuterK(1, &root)
	return nil
}
