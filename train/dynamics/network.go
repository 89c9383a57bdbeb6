package dynamics

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

const (
	batch       = 128
	weightDecay = 0.05
	// A network scales the noise by at most e to this power, either way.
	noiseRange = 2.5
)

// network is tanh layers with two heads: an addition to the change, and a factor
// on the noise.
type network struct {
	layers        []*nn.Linear
	change, noise *nn.Linear
	params        []*nn.Param
	// Inputs are (features + shift) × inverse, and the change is its head × unit.
	shift, inverse, unit []float32
	// low and high bound the features trained on. One feature far outside them would
	// saturate every unit, so it is clipped.
	low, high []float32

	graph                   *nn.Graph
	input, changes, factors *nn.Node
	adam                    *nn.Adam
	rng                     *rand.Rand
}

// newNetwork returns one that leaves m as it is.
func newNetwork(m *model, s *samples, hidden []int, rng *rand.Rand) *network {
	net := &network{graph: nn.NewGraph(batch), rng: rng}
	mean, inverse := s.moments()
	for j := range mean {
		net.shift, net.inverse = append(net.shift, float32(-mean[j])), append(net.inverse, float32(inverse[j]))
	}
	net.low, net.high = slices.Clone(s.features[:len(mean)]), slices.Clone(s.features[:len(mean)])
	for _, scale := range m.scale {
		net.unit = append(net.unit, float32(2*scale))
	}
	net.input = net.graph.Input("features", len(mean))
	x := nn.Rescale(net.input, net.shift, net.inverse)
	for _, width := range hidden {
		layer := nn.NewLinear("hidden", x.Cols, width, 0.7, rng)
		x, net.layers, net.params = nn.Tanh(layer.Apply(x)), append(net.layers, layer), append(net.params, layer.Params()...)
	}
	net.change, net.noise = nn.NewLinear("change", x.Cols, len(m.scale), 0, rng), nn.NewLinear("noise", x.Cols, len(m.scale), 0, rng)
	net.changes, net.factors = net.change.Apply(x), nn.Tanh(net.noise.Apply(x))
	net.params = slices.Concat(net.params, net.change.Params(), net.noise.Params())
	net.adam = nn.NewAdam(net.params, 5)
	return net
}

// train descends the Student's t likelihood of the targets, at a rate that falls evenly.
func (net *network) train(m *model, s *samples, steps int, fromRate, toRate float64) error {
	n, residuals, order := len(m.Values), m.residuals(s), net.rng.Perm(s.rows)
	for k, x := range s.features {
		j := k % len(net.low)
		net.low[j], net.high[j] = min(net.low[j], x), max(net.high[j], x)
	}
	size := min(batch, s.rows)
	factors, dChange, dFactor := make([]float32, size*n), make([]float32, size*n), make([]float32, size*n)
	for step, at := 0, 0; step < steps; step, at = step+1, at+size {
		if at+size > s.rows {
			at, order = 0, net.rng.Perm(s.rows)
		}
		rows := order[at : at+size]
		net.input.Gather(s.features, rows)
		net.graph.Forward(size)
		clear(factors)
		kernel.Axpy(factors, noiseRange, net.factors.Value())
		kernel.Exp(factors, factors)
		changes := net.changes.Value()
		for b, t := range rows {
			for i, unit := range net.unit {
				k := b*n + i
				if dChange[k], dFactor[k] = 0, 0; missing(residuals[t*n+i]) {
					continue
				}
				r, sigma := residuals[t*n+i]/unit-changes[k], factors[k]*float32(m.scale[i])/unit
				variance := s.floors[t*n+i]/unit/unit + sigma*sigma
				pull := (freedom + 1) * r / ((freedom-2)*variance + r*r)
				// The likelihood alone gives up on hard moments, such as impacts, by calling them noise.
				weight := float32(math.Sqrt(float64(factors[k]))) / float32(size)
				dChange[k], dFactor[k] = -weight*pull, weight*(1-pull*r)*noiseRange*sigma*sigma/variance
			}
		}
		nn.CustomLoss(net.changes, func(dy []float32) { copy(dy, dChange) })
		nn.CustomLoss(net.factors, func(dy []float32) { copy(dy, dFactor) })
		net.graph.Backward()
		rate := fromRate + (toRate-fromRate)*float64(step)/float64(steps)
		if net.adam.Step(rate) != nil {
			return errDiverged
		}
		for _, p := range net.params {
			kernel.Axpy(p.Value, float32(-rate*weightDecay), p.Value)
		}
	}
	return nil
}

// write adds the network to b, with its derivative by the first states features.
func (net *network) write(b *onnx.Builder, features string, states int) (change, jacobian, factor string) {
	n, width := len(net.unit), len(net.shift)
	clipped := b.Node("Min", b.Node("Max", features, b.Constant(net.low, 1, width)), b.Constant(net.high, 1, width))
	inside := b.NodeWith("Cast", []string{b.Node("Equal", clipped, features)}, onnx.IntAttr("to", int64(onnx.Float)))
	x := b.Node("Mul", b.Node("Add", clipped, b.Constant(net.shift, 1, width)), b.Constant(net.inverse, 1, width))
	var slopes []string
	for _, layer := range net.layers {
		x = b.Node("Tanh", affine(b, x, layer.Params()[0].Value, layer.Params()[1].Value))
		slopes = append(slopes, b.Node("Sub", b.Constant([]float32{1}), b.Node("Mul", x, x)))
	}
	weights, bias := slices.Clone(net.change.Params()[0].Value), slices.Clone(net.change.Params()[1].Value)
	for k := range weights {
		weights[k] *= net.unit[k%n]
	}
	kernel.Mul(bias, bias, net.unit)
	change = affine(b, x, weights, bias)
	factor = b.Node("Tanh", affine(b, x, net.noise.Params()[0].Value, net.noise.Params()[1].Value))
	factor = b.Node("Exp", b.Node("Mul", factor, b.Constant([]float32{noiseRange})))

	// The chain rule from the output back, where the matrices are thinnest.
	jacobian = b.Constant(transposed(weights, n), n, len(weights)/n)
	for l, layer := range slices.Backward(net.layers) {
		weights, out := layer.Params()[0].Value, len(layer.Params()[1].Value)
		if l == 0 {
			weights = slices.Clone(weights[:states*out])
			for k := range weights {
				weights[k] *= net.inverse[k/out]
			}
		}
		jacobian = b.Node("MatMul", b.Node("Mul", jacobian, slopes[l]), b.Constant(transposed(weights, out), out, len(weights)/out))
	}
	return change, b.Node("Mul", jacobian, b.Node("Slice", inside, b.Ints(0), b.Ints(int64(states)), b.Ints(1))), factor
}

// A network sees each row up to epochs times, in at most mostSteps batches, and the logs
// are filtered anew before each of rounds stretches.
const (
	epochs, mostSteps, rounds = 130, 24_000, 3
	firstRate                 = 4e-3
	// mostRows bounds the rows that a network learns from.
	mostRows = 100_000
)

// fitNetwork adds a network to a copy of a linear model.
func fitNetwork(linear *model, hidden []int, logs []Log, rng *rand.Rand) (*model, error) {
	m, logs := linear.clone(), thin(logs, mostRows)
	m.Form = "network"
	for round := range rounds {
		s, err := m.pass(logs)
		if err != nil {
			return nil, err
		}
		if round == 0 {
			m.net = newNetwork(m, s, hidden, rng)
		} else if err := m.calibrate(s); err != nil {
			return nil, err
		}
		rate := firstRate * float64(rounds-round) / rounds
		if err := m.net.train(m, s, s.steps(), rate, rate-firstRate/rounds); err != nil {
			return nil, err
		}
	}
	return m, m.recalibrate(logs)
}

// steps is a stretch's batches. Short logs are seen fewer times, or they are learned by heart.
func (s *samples) steps() int {
	return min(min(epochs, 25+s.rows/200)*s.rows/batch, mostSteps) / rounds
}

// recalibrate fits the noise alone, with readings hidden: a network's errors add up
// over a gap faster than its Jacobian says.
func (m *model) recalibrate(logs []Log) error {
	logs = thin(logs, 15_000)
	for range 4 {
		s, err := m.pass(hide(logs, 0.7, m.net.rng))
		if err != nil {
			return err
		}
		if err := m.calibrate(s); err != nil {
			return err
		}
	}
	return nil
}

// extend goes on fitting, to logs that hold more than before.
func (m *model) extend(logs []Log) error {
	if m.net == nil {
		_, err := m.refine(thin(logs, 2*m.affordableRows()), 3, true)
		return err
	}
	s, err := m.pass(thin(logs, mostRows))
	if err != nil {
		return err
	}
	if err := m.net.train(m, s, s.steps(), firstRate/rounds, 0); err != nil {
		return err
	}
	return m.recalibrate(logs)
}
