package spectral

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// ErrRank says that a table does not hold as many cases as were asked for.
var ErrRank = errors.New("the counts do not show that many hidden cases")

// negligible is the ratio to a matrix's greatest singular value below which one is only rounding.
const negligible = 1e-12

// Case is one value of the hidden variable. Noise can leave an entry a little below zero.
type Case struct {
	Weight float64
	// Second and Third are the distributions of those views in this case.
	Second, Third []float64
}

// Decompose returns the table's k cases, in no set order, or ErrRank. Views are numbered
// from 1 in the names here, as in the papers.
func (t *Table) Decompose(k int) ([]Case, error) {
	total := t.Total()
	if total == 0 || k < 1 || k > slices.Min(t.size[:]) {
		return nil, ErrRank
	}
	k12, k31, k32 := t.Pair(0, 1), t.Pair(2, 0), t.Pair(2, 1)
	for _, pair := range []*mat.Dense{k12, k31, k32} {
		pair.Scale(1/total, pair)
	}
	inverse12, ok12 := pseudoInverse(k12, k)
	inverse31, ok31 := pseudoInverse(k31, k)
	if !ok12 || !ok31 {
		return nil, ErrRank
	}

	// These turn the first and the second view into likenesses of the third.
	s1, s2 := product(k32, inverse12), product(k31, inverse12.T())
	whiten, unwhiten, ok := whitening(product(s1, k12, s2.T()), k)
	if !ok {
		return nil, ErrRank
	}
	z := t.contract(product(s1.T(), whiten), product(s2.T(), whiten), whiten)
	floats.Scale(1/total, z.counts)

	thirdToSecond := product(k12.T(), inverse31)
	rng := rand.New(rand.NewPCG(1, 1)) // so that a table has one answer
	cases := make([]Case, k)
	for i := range cases {
		value, v := z.takeEigenpair(rng)
		if !(value > 0) {
			return nil, ErrRank
		}
		floats.Scale(value, v)
		third := product(unwhiten, mat.NewVecDense(k, v))
		cases[i] = Case{
			Weight: 1 / (value * value),
			Second: mat.Col(nil, 0, product(thirdToSecond, third)),
			Third:  mat.Col(nil, 0, third),
		}
	}
	return cases, nil
}

func product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

// pseudoInverse is cut to rank k, since it would magnify the noise that lies beyond.
func pseudoInverse(m *mat.Dense, k int) (_ *mat.Dense, ok bool) {
	var svd mat.SVD
	if !svd.Factorize(m, mat.SVDThin) || svd.Rank(negligible) < k {
		return nil, false
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	inverses := make([]float64, u.RawMatrix().Cols)
	for i, value := range svd.Values(nil)[:k] {
		inverses[i] = 1 / value
	}
	return product(&v, mat.NewDiagDense(len(inverses), inverses), u.T()), true
}

// whitening returns U diag(e)^-½ and U diag(e)^½, for the k leading eigenpairs of m's symmetric part.
func whitening(m *mat.Dense, k int) (whiten, unwhiten *mat.Dense, ok bool) {
	n, _ := m.Dims()
	symmetric := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			symmetric.SetSym(i, j, (m.At(i, j)+m.At(j, i))/2)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric, true) {
		return nil, nil, false
	}
	values := eigen.Values(nil)[n-k:] // they ascend
	if !(values[0] > negligible*values[k-1]) {
		return nil, nil, false
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	leading := vectors.Slice(0, n, n-k, n)
	whiten, unwhiten = &mat.Dense{}, &mat.Dense{}
	whiten.Apply(func(_, j int, u float64) float64 { return u / math.Sqrt(values[j]) }, leading)
	unwhiten.Apply(func(_, j int, u float64) float64 { return u * math.Sqrt(values[j]) }, leading)
	return whiten, unwhiten, true
}

// contract multiplies each axis by a matrix of k columns, and averages over the six orders of the axes.
func (t *Table) contract(first, second, third *mat.Dense) *Table {
	cells := t.counts
	// Each product takes the last axis, and puts its result in front.
	for _, m := range []*mat.Dense{third, second, first} {
		size, _ := m.Dims()
		cells = product(m.T(), mat.NewDense(len(cells)/size, size, cells).T()).RawMatrix().Data
	}
	_, k := first.Dims()
	z := NewTable(k, k, k)
	for cell, value := range cells {
		a, b, c := cell/k/k, cell/k%k, cell%k
		for _, order := range [][3]int{{a, b, c}, {a, c, b}, {b, a, c}, {b, c, a}, {c, a, b}, {c, b, a}} {
			z.Add(order[0], order[1], order[2], value/6)
		}
	}
	return z
}

// takeEigenpair finds a symmetric table's greatest eigenpair by the tensor power method, and subtracts it.
func (t *Table) takeEigenpair(rng *rand.Rand) (greatest float64, best []float64) {
	const starts, rounds = 10, 30
	k := t.size[0]
	for range starts {
		v := make([]float64, k)
		for i := range v {
			v[i] = rng.NormFloat64()
		}
		for range rounds {
			v = t.applyTwice(v)
			floats.Scale(1/floats.Norm(v, 2), v)
		}
		value := floats.Dot(v, t.applyTwice(v))
		if value > greatest {
			greatest, best = value, v
		}
	}
	for i := range best {
		for j := range best {
			floats.AddScaled(t.counts[(i*k+j)*k:][:k], -greatest*best[i]*best[j], best)
		}
	}
	return greatest, best
}

// applyTwice returns Z(I, v, v).
func (t *Table) applyTwice(v []float64) []float64 {
	k := len(v)
	result := make([]float64, k)
	for i := range k {
		for j := range k {
			result[i] += v[j] * floats.Dot(t.counts[(i*k+j)*k:][:k], v)
		}
	}
	return result
}
