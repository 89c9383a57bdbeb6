package dynamics

import (
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/ekf"
	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// model is a candidate: a linear map from features to the change, and perhaps a
// network on what that leaves.
type model struct {
	ekf.Header
	data          *dataset
	weights, bias []float32 // [features, n], [n]
	penalties     []float64 // by value: the ridge on the other values' features
	// The process noise has these standard deviations, which a network scales, and
	// this correlation.
	scale, correlation []float64 // [n], [n, n]
	net                *network  // nil for a linear model
}

// newModel returns a random walk.
func newModel(d *dataset, past int) *model {
	m := &model{Header: d.header, data: d}
	m.Form = "linear"
	m.Past = past
	m.Values = slices.Clone(m.Values)
	n := len(m.Values)
	m.weights = make([]float32, m.Features()*n)
	m.bias = make([]float32, n)
	m.penalties = make([]float64, n)
	m.scale = make([]float64, n)
	m.correlation = make([]float64, n*n)
	for i, v := range m.Values {
		m.scale[i] = v.Step
		m.correlation[i*n+i] = 1
	}
	return m
}

// clone copies the linear part.
func (m *model) clone() *model {
	header := m.Header
	header.Values = slices.Clone(m.Values)
	return &model{
		Header:      header,
		data:        m.data,
		weights:     slices.Clone(m.weights),
		bias:        slices.Clone(m.bias),
		penalties:   slices.Clone(m.penalties),
		scale:       slices.Clone(m.scale),
		correlation: slices.Clone(m.correlation),
	}
}

// residuals returns what the linear part leaves of each target.
func (m *model) residuals(s *samples) []float32 {
	n, width := len(m.Values), m.Features()
	out := slices.Repeat(m.bias, s.rows)
	kernel.Gemm(s.rows, n, width, s.features, width, 1, m.weights, n, out, n, true)
	kernel.Sub(out, s.targets, out)
	return out
}

// refit goes on fitting, to logs that hold more than before.
func (m *model) refit(logs []Log) error {
	if m.net != nil {
		return m.refitNetwork(logs)
	}
	_, err := m.refine(subsample(logs, 2*m.affordableRows()), 3, true)
	return err
}

func (m *model) name() string {
	switch {
	case m.Form == ekf.Kinematic:
		return m.Form
	case m.net == nil:
		return fmt.Sprintf("linear, past %d", m.Past)
	}
	return fmt.Sprintf("%d-layer network, past %d", len(m.net.layers), m.Past)
}
