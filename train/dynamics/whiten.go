package dynamics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// leastVariance is added to that of each direction of the standardised features, so that
// whitening magnifies none more than tenfold.
const leastVariance = 0.01

// tunedLinear is a model's linear part as a layer, which is trained along with the network.
//
// Both take whitened features. A policy's action nearly follows from the state, so its own
// effect shows only in directions that hardly vary, which gradient descent would be slow to find.
type tunedLinear struct {
	whiten *nn.Linear // from standardised features to uncorrelated ones
	layer  *nn.Linear // from those to the change, in changeUnit
}

// adoptLinear makes m's linear part a layer of the network.
func (net *network) adoptLinear(m *model, s *samples) error {
	n, width := len(m.Values), m.Features()
	whiten, colour, err := net.whitening(s)
	if err != nil {
		return err
	}
	net.linear = &tunedLinear{
		whiten: nn.NewLinear("whiten", width, width, 0, net.rng),
		layer:  nn.NewLinear("linear", width, n, 0, net.rng),
	}
	net.linear.whiten.Fixed = true
	copy(weightsOf(net.linear.whiten), whiten)

	standardised := make([]float32, width*n)
	bias := biasOf(net.linear.layer)
	kernel.Div(bias, m.bias, net.changeUnit)
	for k, w := range m.weights {
		i, j := k%n, k/n
		bias[i] -= w * net.shift[j] / net.changeUnit[i]
		if net.inverseStd[j] > 0 {
			standardised[k] = w / net.inverseStd[j] / net.changeUnit[i]
		}
	}
	copy(weightsOf(net.linear.layer), product(colour, standardised, width))
	return nil
}

// writeLinear gives the layer back to m, for raw features.
func (net *network) writeLinear(m *model) {
	n := len(m.Values)
	kernel.Mul(m.bias, biasOf(net.linear.layer), net.changeUnit)
	for k, w := range net.forStandardised(net.linear.layer) {
		i, j := k%n, k/n
		m.weights[k] = w * net.inverseStd[j] * net.changeUnit[i]
		m.bias[i] += m.weights[k] * net.shift[j]
	}
}

// forStandardised returns the weights of a layer that takes the network's input, with any whitening folded in.
func (net *network) forStandardised(layer *nn.Linear) []float32 {
	if net.linear == nil {
		return weightsOf(layer)
	}
	return product(weightsOf(net.linear.whiten), weightsOf(layer), len(net.shift))
}

// whitening returns the inverse square root of the standardised features' covariance, which
// is ZCA whitening, and the square root. Both are [features, features].
func (net *network) whitening(s *samples) (whiten, colour []float32, err error) {
	const rowsAtOnce = 1024
	width := len(net.shift)
	sums := make([]float64, width*width)
	z := make([]float64, rowsAtOnce*width)
	for rows := range slices.Chunk(s.features, len(z)) {
		for k, x := range rows {
			z[k] = float64((x + net.shift[k%width]) * net.inverseStd[k%width])
		}
		kernel.Gemm64(width, width, len(rows)/width, z, 1, width, z, width, sums, width, true)
	}
	covariance := mat.NewSymDense(width, sums)
	if math.IsNaN(mat.Sum(covariance)) {
		return nil, nil, errDiverged
	}
	var eigen mat.EigenSym
	converged := eigen.Factorize(covariance, true)
	if !converged {
		return nil, nil, errDiverged
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	whiten = make([]float32, width*width)
	colour = make([]float32, width*width)
	for k, value := range eigen.Values(nil) {
		std := math.Sqrt(value/float64(s.rows) + leastVariance)
		v := mat.Col(nil, k, &vectors)
		for at := range whiten {
			outer := v[at/width] * v[at%width]
			whiten[at] += float32(outer / std)
			colour[at] += float32(outer * std)
		}
	}
	return whiten, colour, nil
}

// product returns square × matrix, where square is [size, size].
func product(square, matrix []float32, size int) []float32 {
	out := make([]float32, len(matrix))
	cols := len(matrix) / size
	kernel.Gemm(size, cols, size, square, size, 1, matrix, cols, out, cols, false)
	return out
}
