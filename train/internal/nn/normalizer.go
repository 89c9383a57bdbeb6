package nn

import "math"

const (
	// normalLimit bounds a normalised value, so that one wild reading cannot
	// take a network far from anything it has seen.
	normalLimit = 10
	// minVariance keeps a constant column from being divided by zero.
	minVariance = 1e-8
)

// Moments are the mean and variance of each column, over Count rows.
type Moments struct {
	Count    float64   `json:"count"`
	Mean     []float64 `json:"mean"`
	Variance []float64 `json:"variance"`
}

// Normalizer standardises columns by the moments of all the rows it has
// observed. Before the first it only clips.
type Normalizer struct {
	moments      Moments
	shift, scale []float32
}

// NewNormalizer returns a normalizer for rows of cols values.
func NewNormalizer(cols int) *Normalizer {
	n := &Normalizer{
		moments: Moments{Mean: make([]float64, cols), Variance: make([]float64, cols)},
		shift:   make([]float32, cols),
		scale:   make([]float32, cols),
	}
	tile(n.scale, one)
	return n
}

// Apply records the normalisation of x. The graph follows later observations.
func (n *Normalizer) Apply(x *Node) *Node { return Clip(Rescale(x, n.shift, n.scale), normalLimit) }

// Observe merges one or more rows into the moments.
func (n *Normalizer) Observe(rows []float32) {
	m := &n.moments
	cols := len(n.shift)
	count := float64(len(rows) / cols)
	total := m.Count + count
	for j := range cols {
		var mean, squares float64
		for i := j; i < len(rows); i += cols {
			mean += float64(rows[i])
		}
		mean /= count
		for i := j; i < len(rows); i += cols {
			d := float64(rows[i]) - mean
			squares += d * d
		}
		// The variance of two groups is that within each, and that between their means.
		gap := mean - m.Mean[j]
		m.Variance[j] = (m.Variance[j]*m.Count + squares + gap*gap*m.Count*count/total) / total
		m.Mean[j] += gap * count / total
	}
	m.Count = total
	n.refresh()
}

// Moments returns the normalizer's state, which it goes on updating.
func (n *Normalizer) Moments() Moments { return n.moments }

// Restore copies in moments of the same width.
func (n *Normalizer) Restore(m Moments) {
	n.moments.Count = m.Count
	copy(n.moments.Mean, m.Mean)
	copy(n.moments.Variance, m.Variance)
	n.refresh()
}

// Column returns the mean and standard deviation by which column j is standardised.
func (n *Normalizer) Column(j int) (mean, std float32) { return -n.shift[j], 1 / n.scale[j] }

// refresh derives shift and scale, which graphs read, from the moments.
func (n *Normalizer) refresh() {
	for j := range n.shift {
		n.shift[j] = float32(-n.moments.Mean[j])
		n.scale[j] = 1
		if n.moments.Count > 0 {
			n.scale[j] = float32(1 / math.Sqrt(n.moments.Variance[j]+minVariance))
		}
	}
}
