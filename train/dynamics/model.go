package dynamics

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/ekf"
	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// model is a candidate: a linear map from features to the change, and perhaps a
// network on what that leaves.
type model struct {
	ekf.Header
	data          *dataset
	weights, bias []float32 // [features, n], [n]
	penalties     []float64 // by value: the ridge on the other values' features
	// The change's noise has these standard deviations, which a network scales, and
	// this correlation.
	scale, correlation []float64
	net                *network
}

// newModel returns a random walk.
func newModel(d *dataset, past int) *model {
	m, n := &model{Header: d.header, data: d}, len(d.header.Values)
	m.Form, m.Past, m.Values = "linear", past, slices.Clone(m.Values)
	m.weights, m.bias, m.penalties = make([]float32, m.Features()*n), make([]float32, n), make([]float64, n)
	m.scale, m.correlation = make([]float64, n), make([]float64, n*n)
	for i, v := range m.Values {
		m.scale[i], m.correlation[i*n+i] = v.Step, 1
	}
	return m
}

// clone copies the linear part.
func (m *model) clone() *model {
	header := m.Header
	header.Values = slices.Clone(m.Values)
	return &model{
		Header: header, data: m.data, weights: slices.Clone(m.weights), bias: slices.Clone(m.bias), penalties: slices.Clone(m.penalties),
		scale: slices.Clone(m.scale), correlation: slices.Clone(m.correlation),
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

// graph writes the model in the form that package transition runs.
func (m *model) graph() (*onnx.Model, error) {
	b, n, states := onnx.NewBuilder("belief"), len(m.Values), m.States()
	features := b.Input("features", 1, m.Features())
	change := affine(b, features, m.weights, m.bias)
	jacobian := b.Constant(transposed(m.weights[:states*n], n), n, states)
	covariance := make([]float32, n*n)
	for k, c := range m.correlation {
		covariance[k] = float32(c * (m.scale[k/n] * m.scale[k%n]))
	}
	noise := b.Constant(covariance, n, n)
	if m.net != nil {
		more, slope, factor := m.net.write(b, features, states)
		change, jacobian = b.Node("Add", change, more), b.Node("Add", jacobian, slope)
		noise = b.Node("Mul", b.Node("Mul", noise, factor), b.Node("Reshape", factor, b.Ints(int64(n), 1)))
	}
	b.Output("change", change, 1, n)
	b.Output("jacobian", jacobian, n, states)
	b.Output("noise", noise, n, n)
	graph := b.Model()
	return graph, m.Attach(graph)
}

func affine(b *onnx.Builder, x string, weights, bias []float32) string {
	n := len(bias)
	return b.Node("Add", b.Node("MatMul", x, b.Constant(weights, len(weights)/n, n)), b.Constant(bias, 1, n))
}

func transposed(matrix []float32, cols int) []float32 {
	out := make([]float32, len(matrix))
	kernel.Transpose(out, matrix, len(matrix)/cols, cols)
	return out
}

func missing(x float32) bool { return math.IsNaN(float64(x)) }
