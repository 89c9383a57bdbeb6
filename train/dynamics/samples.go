package dynamics

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/internal/ekf"
)

const (
	// studentDOF is the degrees of freedom of the Student's t by which errors are weighed.
	studentDOF = 7
	// An innovation past clipSigmas adds no more to the noise.
	clipSigmas = 8
)

// samples is what a filter saw on its way through the logs: a row for each period
// that has readings.
type samples struct {
	rows     int
	features []float32 // [rows, features]
	// targets is each reading less the estimate of the period before, or NaN.
	targets []float32 // [rows, n]
	// floors is a target's variance without the process noise: the sensor's, and what was carried.
	floors []float32 // [rows, n]
	// moves is the estimate after the readings, less that of the period before.
	moves []float32 // [rows, n]
	// periods numbers each row's, so that a break between two rows shows.
	periods []int // [rows]
	// loss is each value's negative log-likelihood, less a constant.
	loss []float64 // [n]
	// excess over weight is, for each pair of values, the step to take in their noise's
	// correlation. Only the lower triangles are filled.
	excess, weight []float64 // [n, n]

	innovations []innovation // room for one row's
}

func newSamples(maxRows, n, features int) *samples {
	return &samples{
		features: make([]float32, 0, maxRows*features),
		targets:  make([]float32, 0, maxRows*n),
		floors:   make([]float32, 0, maxRows*n),
		moves:    make([]float32, 0, maxRows*n),
		loss:     make([]float64, n),
		excess:   make([]float64, n*n),
		weight:   make([]float64, n*n),

		innovations: make([]innovation, 0, n),
	}
}

// innovation is a reading less its prediction.
type innovation struct {
	index int // of the value
	size  float64
	// record sets these. They are the value's factors in a pair's excess and weight.
	excessFactor, weightFactor float64
}

// record adds a row for the prediction that f has just made, unless each value's miss is NaN.
func (s *samples) record(f *ekf.Filter, misses []float64, period int) {
	innovations := s.innovations[:0]
	for i, size := range misses {
		if !math.IsNaN(size) {
			innovations = append(innovations, innovation{index: i, size: size})
		}
	}
	if len(innovations) == 0 {
		return
	}
	features, change, noise := f.Ports()
	n := len(change)
	rowStart := len(s.targets)
	s.rows++
	s.periods = append(s.periods, period)
	s.features = append(s.features, features...)
	for range n {
		s.targets = append(s.targets, float32(math.NaN()))
		s.floors = append(s.floors, 0)
	}
	for k := range innovations {
		a := &innovations[k]
		i := a.index
		covariance := f.Covariance(i)
		q := float64(noise[i*n+i])                 // the process noise's variance
		r := f.Values[i].Noise * f.Values[i].Noise // the sensor's
		predicted := max(covariance[i], q)
		variance := predicted + r
		s.targets[rowStart+i] = float32(a.size) + change[i]
		s.floors[rowStart+i] = float32(variance - q)
		s.loss[i] += math.Log(variance) + (studentDOF+1)*math.Log1p(a.size*a.size/((studentDOF-2)*variance))

		// This is a scoring step on the likelihood. More noise also means more that is
		// carried, so the step is cut to the noise's share of the prediction's variance.
		limit := clipSigmas * math.Sqrt(variance)
		a.size = max(-limit, min(limit, a.size))
		a.excessFactor = math.Sqrt(q) / variance
		a.weightFactor = math.Sqrt(q*predicted) / variance
		for _, b := range innovations[:k+1] {
			s.excess[i*n+b.index] += a.excessFactor * b.excessFactor * (a.size*b.size - covariance[b.index])
			s.weight[i*n+b.index] += a.weightFactor * b.weightFactor
		}
		s.excess[i*n+i] -= a.excessFactor * a.excessFactor * r
	}
}

// recordMove completes the last row, once f has taken its readings. It overwrites prior,
// which is f's mean before those.
func (s *samples) recordMove(f *ekf.Filter, prior []float64) {
	correction := floats.SubTo(prior, f.Mean(), prior)
	f.ToModelFrame(correction)
	_, change, _ := f.Ports()
	for i, predicted := range change {
		s.moves = append(s.moves, predicted+float32(correction[i]))
	}
}

// moments returns each feature's mean, and the inverse of its standard deviation,
// which is zero for a constant. It uses Welford's method.
func (s *samples) moments(m *model) (mean, inverseStd []float64) {
	n, width := len(m.Values), len(s.features)/s.rows
	mean = make([]float64, width)
	squares := make([]float64, width)
	for t := range s.rows {
		for j, x := range s.features[t*width:][:width] {
			d := float64(x) - mean[j]
			mean[j] += d / float64(t+1)
			squares[j] += d * (float64(x) - mean[j])
		}
	}
	inverseStd = make([]float64, width)
	for j, sum := range squares {
		// The estimate of a constant column moves by rounding, which must not be magnified.
		least := 1e-20
		if j < n*(m.Past+1) {
			least = max(least, 1e-6*m.Values[j%n].Step)
		}
		if sum > least*least {
			inverseStd[j] = math.Sqrt(float64(s.rows) / sum)
		}
	}
	return mean, inverseStd
}
