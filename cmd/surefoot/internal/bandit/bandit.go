// Package bandit bounds the scores of candidates, where a score is linear in a candidate's
// features, plus noise. The bound is OFUL's. Given a subspace it is that of PSLB, from chapter 2 of
// "Reinforcement Learning in Structured and Partially Observable Environments", with a test
// of the subspace in the place of its wider radius.
package bandit

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// These suit features and scores whose spreads are about 1.
const (
	ridge     = 1    // λ
	normBound = 1    // S, on the length of the true weights
	risk      = 0.05 // δ, the chance that a bound of full width fails
)

var errNotFinite = errors.New("the features or the scores are too large to work with")

// Bandit is what has been learned from the trials so far.
type Bandit struct {
	// Noise is a score's standard deviation, R.
	Noise float64
	// Width scales the bounds: 1 is the theory's, and 0 is greedy.
	Width float64

	gram    *mat.SymDense // G: λI, plus xxᵀ for each trial that has a score
	moment  *mat.VecDense // b: the sum of score × x
	awaited *mat.SymDense // xxᵀ for each trial that has none yet
}

// New returns a bandit that knows nothing of its d features.
func New(d int, noise, width float64) *Bandit {
	b := &Bandit{
		Noise:   noise,
		Width:   width,
		gram:    mat.NewSymDense(d, nil),
		moment:  mat.NewVecDense(d, nil),
		awaited: mat.NewSymDense(d, nil),
	}
	for i := range d {
		b.gram.SetSym(i, i, ridge)
	}
	return b
}

// Learn adds a trial and its score.
func (b *Bandit) Learn(x []float64, score float64) {
	v := mat.NewVecDense(len(x), x)
	b.gram.SymRankOne(b.gram, 1, v)
	b.moment.AddScaledVec(b.moment, score, v)
}

// Await adds a trial whose score is still to come. That narrows the bounds as the score
// will, so that the next trial asks something else, and leaves the estimates alone.
func (b *Bandit) Await(x []float64) { b.awaited.SymRankOne(b.awaited, 1, mat.NewVecDense(len(x), x)) }

// Bounds holds a value for each candidate.
type Bounds struct {
	Estimate, Upper []float64
	// Projected says that a subspace was given, and that the scores do not contradict it.
	Projected bool
}

// Best is the candidate to try: the first with the highest upper bound, to within rounding.
func (b Bounds) Best() int {
	highest := floats.Max(b.Upper)
	return slices.IndexFunc(b.Upper, func(upper float64) bool { return upper >= highest-1e-9 })
}

// Bound judges candidates, one in each row. subspace is nil, or has orthonormal columns
// that the true weights are thought to lie within.
func (b *Bandit) Bound(candidates, subspace *mat.Dense) (Bounds, error) {
	full, explained, err := b.bound(candidates)
	if err != nil || subspace == nil {
		return full, err
	}
	var projections mat.Dense
	projections.Mul(candidates, subspace)
	projected, explainedWithin, err := b.project(subspace).bound(&projections)
	if err != nil {
		return Bounds{}, err
	}
	// If the weights lie within the subspace, the other directions explain only noise, and at most
	// what the ridge took. The noise is R² times a χ², of which the guard allows four standard deviations.
	d, m := subspace.Dims()
	others := float64(d - m)
	allowed := b.Noise*b.Noise*(others+4*math.Sqrt(2*others)) + ridge*normBound*normBound
	if explained-explainedWithin > allowed {
		return full, nil
	}
	for i, upper := range full.Upper {
		projected.Upper[i] = min(projected.Upper[i], upper)
	}
	projected.Projected = true
	return projected, nil
}

// project returns the bandit that would have seen Wᵀx for each x.
func (b *Bandit) project(w *mat.Dense) *Bandit {
	_, m := w.Dims()
	within := func(s *mat.SymDense) *mat.SymDense {
		var product mat.Dense
		product.Product(w.T(), s, w)
		return mat.NewSymDense(m, product.RawMatrix().Data)
	}
	p := &Bandit{Noise: b.Noise, Width: b.Width, gram: within(b.gram), moment: new(mat.VecDense), awaited: within(b.awaited)}
	p.moment.MulVec(w.T(), b.moment)
	return p
}

// bound is OFUL's: xᵀG⁻¹b + width × β √(xᵀG⁻¹x). It also returns bᵀG⁻¹b, the sum of
// squares that the estimate explains.
func (b *Bandit) bound(candidates *mat.Dense) (bounds Bounds, explained float64, _ error) {
	var told, all mat.Cholesky
	var withAwaited mat.SymDense
	var weights, estimates mat.VecDense
	withAwaited.AddSym(b.gram, b.awaited)
	toldOK := told.Factorize(b.gram)
	allOK := all.Factorize(&withAwaited)
	if !toldOK || !allOK {
		return Bounds{}, 0, errNotFinite
	}
	if err := told.SolveVecTo(&weights, b.moment); err != nil {
		return Bounds{}, 0, errNotFinite
	}
	estimates.MulVec(candidates, &weights)
	rows, d := candidates.Dims()
	beta := b.Noise*math.Sqrt(2*math.Log(1/risk)+told.LogDet()-float64(d)*math.Log(ridge)) + normBound*math.Sqrt(ridge)

	// With G = UᵀU, a row of XU⁻¹ has the length √(xᵀG⁻¹x).
	var u mat.TriDense
	all.UTo(&u)
	whitened := mat.DenseCopyOf(candidates)
	blas64.Trsm(blas.Right, blas.NoTrans, 1, u.RawTriangular(), whitened.RawMatrix())
	bounds = Bounds{Estimate: estimates.RawVector().Data, Upper: make([]float64, rows)}
	for i, estimate := range bounds.Estimate {
		bounds.Upper[i] = estimate + b.Width*beta*floats.Norm(whitened.RawRowView(i), 2)
	}
	if !(floats.Norm(bounds.Upper, 1) < math.Inf(1)) {
		return Bounds{}, 0, errNotFinite
	}
	return bounds, mat.Dot(b.moment, &weights), nil
}

// Principal returns a scatter matrix's eigenvectors, as columns, and its eigenvalues, the greatest
// first. The first few columns are the subspace in which the candidates vary most.
func Principal(scatter *mat.SymDense) (directions *mat.Dense, variances []float64, _ error) {
	var eigen mat.EigenSym
	converged := eigen.Factorize(scatter, true)
	if !converged {
		return nil, nil, errNotFinite
	}
	directions = new(mat.Dense)
	eigen.VectorsTo(directions)
	variances = eigen.Values(nil)
	slices.Reverse(variances)
	for i := range variances {
		slices.Reverse(directions.RawRowView(i))
	}
	return directions, variances, nil
}
