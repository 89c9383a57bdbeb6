// Package spectral finds the hidden cases behind three discrete views that are independent
// given the case. The method is that of "Tensor Decompositions for Learning Latent Variable
// Models", as chapters 5 and 7 of "Reinforcement Learning in Structured and Partially
// Observable Environments" use it.
package spectral

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Table counts how often three views had each set of values. The views are 0, 1 and 2.
type Table struct {
	size   [3]int
	counts []float64 // the last view varies fastest
}

// NewTable returns an empty one, for views with so many values.
func NewTable(first, second, third int) *Table {
	return &Table{size: [3]int{first, second, third}, counts: make([]float64, first*second*third)}
}

// Add counts a set of values n more times.
func (t *Table) Add(first, second, third int, n float64) {
	t.counts[(first*t.size[1]+second)*t.size[2]+third] += n
}

// Total returns the sum of the counts.
func (t *Table) Total() float64 { return floats.Sum(t.counts) }

// Pair returns the counts of two views, with a row for each value of p and a column for each of q.
func (t *Table) Pair(p, q int) *mat.Dense {
	pair := mat.NewDense(t.size[p], t.size[q], nil)
	for cell, n := range t.counts {
		if n > 0 {
			at := [3]int{cell / t.size[2] / t.size[1], cell / t.size[2] % t.size[1], cell % t.size[2]}
			pair.Set(at[p], at[q], pair.At(at[p], at[q])+n)
		}
	}
	return pair
}

// Rank returns how many cases the counts of two views show above their noise.
//
// Divided by the roots of their row and column sums, n counts of independent views have one
// singular value of 1, and others up to about (√rows + √columns)/√n.
func Rank(pair *mat.Dense) int {
	const margin = 1.2
	rows, rowSums := commonRows(pair)
	columns, columnSums := commonRows(pair.T())
	if len(rows) == 0 || len(columns) == 0 {
		return 0
	}
	scaled := mat.NewDense(len(rows), len(columns), nil)
	scaled.Apply(func(i, j int, _ float64) float64 {
		return pair.At(rows[i], columns[j]) / math.Sqrt(rowSums[i]*columnSums[j])
	}, scaled)
	var svd mat.SVD
	if !svd.Factorize(scaled, mat.SVDNone) {
		return 0
	}
	noise := (math.Sqrt(float64(len(rows))) + math.Sqrt(float64(len(columns)))) / math.Sqrt(mat.Sum(pair))
	return floats.Count(func(value float64) bool { return value > margin*noise }, svd.Values(nil))
}

// commonRows leaves out rare values, since two that chance to meet would pass for a case.
func commonRows(m mat.Matrix) (rows []int, sums []float64) {
	const leastCount = 10
	height, _ := m.Dims()
	for i := range height {
		sum := floats.Sum(mat.Row(nil, i, m))
		if sum >= leastCount {
			rows = append(rows, i)
			sums = append(sums, sum)
		}
	}
	return rows, sums
}
