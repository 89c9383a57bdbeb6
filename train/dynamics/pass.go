package dynamics

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/internal/ekf"
)

// freedom is the degrees of freedom of the Student's t by which errors are weighed.
const freedom = 7

// samples is what a filter saw on its way through the logs: a row for each period
// that has readings.
type samples struct {
	rows     int
	features []float32 // [rows, features]
	// targets is each reading less the estimate of the period before, or NaN, and
	// floors the variance that it has anyway: the sensor's, and what was carried.
	targets, floors []float32 // [rows, n]
	// loss is each value's negative log-likelihood, less a constant.
	loss []float64
	// excess over weight is, for each pair of values, the step to take in their noise's correlation.
	excess, weight []float64
}

// pass runs the filter over logs.
func (m *model) pass(logs []Log) (*samples, error) {
	graph, err := m.graph()
	if err != nil {
		return nil, err
	}
	f, err := ekf.NewFilter(&m.Header, graph)
	if err != nil {
		return nil, err
	}
	n, rows, quaternions := len(m.Values), countRows(logs), m.Quaternions()
	s := &samples{
		features: make([]float32, 0, rows*m.Features()), targets: make([]float32, 0, rows*n), floors: make([]float32, 0, rows*n),
		loss: make([]float64, n), excess: make([]float64, n*n), weight: make([]float64, n*n),
	}
	row, misses := make([]float64, n), make([]miss, 0, n)
	for _, log := range logs {
		f.Restart()
		for t := range log.Values {
			modelled := t > 0 && f.Predict(log.Actions[t-1])
			copy(row, log.Values[t])
			for _, start := range quaternions {
				face(row[start:start+4], f.Mean()[start:])
			}
			misses = misses[:0]
			for i, x := range row {
				if math.IsNaN(x) || !f.Known(i) {
					continue
				}
				// The share of a usual step spares impacts that the model has yet to learn.
				by, v := m.data.difference(i, x, f.Mean()[i]), m.Values[i]
				if m.data.isSpike(i, log.Values[t:], by, f.Variance(i)+v.Noise*v.Noise+v.Step*v.Step/25) {
					row[i] = math.NaN()
				} else {
					misses = append(misses, miss{value: i, by: by})
				}
			}
			if modelled && t > m.Past+1 && len(misses) > 0 {
				s.record(f, misses)
			}
			for i, x := range row {
				if mean, noise := f.Mean()[i], m.Values[i].Noise; !math.IsNaN(x) {
					f.Observe(i, mean+m.data.difference(i, x, mean), noise*noise, false)
				}
			}
			f.Settle()
		}
	}
	if s.rows < leastReadings {
		return nil, errFewRows
	}
	return s, nil
}

var errFewRows = errors.New("too few rows have both readings and an action before them: record longer runs of the robot under command")

// A miss past clipSigmas adds no more to the noise.
const clipSigmas = 8

type miss struct {
	value      int
	by         float64
	pull, mass float64
}

func (s *samples) record(f *ekf.Filter, misses []miss) {
	features, change, noise := f.Ports()
	n, at := len(change), len(s.targets)
	s.rows, s.features = s.rows+1, append(s.features, features...)
	for range n {
		s.targets, s.floors = append(s.targets, float32(math.NaN())), append(s.floors, 0)
	}
	for k := range misses {
		a := &misses[k]
		i := a.value
		cov, q, r := f.Covariance(i), float64(noise[i*n+i]), f.Values[i].Noise*f.Values[i].Noise
		predicted := max(cov[i], q)
		variance := predicted + r
		s.targets[at+i], s.floors[at+i] = float32(a.by)+change[i], float32(variance-q)
		s.loss[i] += math.Log(variance) + (freedom+1)*math.Log1p(a.by*a.by/((freedom-2)*variance))

		// A scoring step on the likelihood. More noise also means more that is carried,
		// so the step is cut to the noise's share of the prediction's variance.
		limit := clipSigmas * math.Sqrt(variance)
		a.by, a.mass, a.pull = max(-limit, min(limit, a.by)), math.Sqrt(q*predicted)/variance, math.Sqrt(q)/variance
		for _, b := range misses[:k+1] {
			s.excess[i*n+b.value] += a.pull * b.pull * (a.by*b.by - cov[b.value])
			s.weight[i*n+b.value] += a.mass * b.mass
		}
		s.excess[i*n+i] -= a.pull * a.pull * r
	}
}

// leastEigenvalue keeps the noise's correlation well away from singular.
const leastEigenvalue = 0.003

// calibrate moves the noise towards the misses of the pass that gave s.
func (m *model) calibrate(s *samples) error {
	n := len(m.Values)
	c := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			k, step := i*n+j, 0.0
			if s.weight[k] > 0 {
				// Pairs seldom read together are moved less.
				step = s.excess[k] / (s.weight[k] + 0.01*math.Sqrt(s.weight[i*n+i]*s.weight[j*n+j]))
			}
			c.SetSym(i, j, m.correlation[k]+step)
		}
	}
	var eigen mat.EigenSym
	if math.IsNaN(mat.Sum(c)) || !eigen.Factorize(c, true) {
		return errDiverged
	}
	var root mat.Dense
	eigen.VectorsTo(&root)
	values := eigen.Values(nil)
	root.Apply(func(_, k int, x float64) float64 { return x * math.Sqrt(max(values[k], leastEigenvalue)) }, &root)
	c.SymOuterK(1, &root)
	for i := range n {
		m.scale[i] = max(m.scale[i]*math.Sqrt(max(c.At(i, i), 0.1)), 1e-4*m.Values[i].Step)
		for j := range n {
			m.correlation[i*n+j] = (1 - leastEigenvalue) * c.At(i, j) / math.Sqrt(c.At(i, i)*c.At(j, j))
		}
		m.correlation[i*n+i] = 1
	}
	return nil
}

var errDiverged = errors.New("the fit diverged")

// moments returns each feature's mean, and the inverse of its standard deviation,
// which is zero for a constant.
func (s *samples) moments() (mean, inverse []float64) {
	width := len(s.features) / s.rows
	mean, inverse = make([]float64, width), make([]float64, width)
	for t := range s.rows {
		for j, x := range s.features[t*width:][:width] {
			d := float64(x) - mean[j]
			mean[j] += d / float64(t+1)
			inverse[j] += d * (float64(x) - mean[j])
		}
	}
	for j, squares := range inverse {
		if inverse[j] = 0; squares > 1e-40 {
			inverse[j] = math.Sqrt(float64(s.rows) / squares)
		}
	}
	return mean, inverse
}
