package dynamics

import (
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// A network scales the noise by at most e to this power, either way.
const noiseRange = 2.5

// architecture is the shape of a network, and how it is trained.
type architecture struct {
	hidden []int // the width of each layer
	// swish is x·sigmoid(x) in the place of tanh.
	swish bool
	// A batch is batchSize rollouts, each of horizon periods.
	horizon, batchSize int
	weightDecay        float64
}

// network is hidden layers with two heads: an addition to the change, and a factor
// on the noise.
type network struct {
	architecture
	layers                []*nn.Linear
	changeHead, noiseHead *nn.Linear
	params                []*nn.Param // of those
	// linear is nil if the model's linear part is zero.
	linear *tunedLinear
	// The features are standardised as (features + shift) × inverseStd.
	shift, inverseStd []float32
	// The addition to the change is its head × changeUnit.
	changeUnit []float32
	// low and high bound the features trained on. One feature far outside them would
	// saturate every unit, so it is clipped.
	low, high []float32

	graph   *nn.Graph
	rollout []rolloutStep
	adam    *nn.Adam
	rng     *rand.Rand
}

// newNetwork returns a network whose heads are zero, so that it leaves m's predictions as
// they are. It cannot be trained before unroll.
func newNetwork(m *model, s *samples, a architecture, rng *rand.Rand) *network {
	n, width := len(m.Values), m.Features()
	net := &network{
		architecture: a,
		low:          slices.Clone(s.features[:width]),
		high:         slices.Clone(s.features[:width]),
		rng:          rng,
	}
	mean, inverseStd := s.moments(m)
	for j := range width {
		net.shift = append(net.shift, float32(-mean[j]))
		net.inverseStd = append(net.inverseStd, float32(inverseStd[j]))
	}
	for _, scale := range m.scale {
		net.changeUnit = append(net.changeUnit, float32(2*scale))
	}
	inputs := width
	for _, units := range a.hidden {
		layer := nn.NewLinear("hidden", inputs, units, 0.7, rng)
		net.layers = append(net.layers, layer)
		net.params = append(net.params, layer.Params()...)
		inputs = units
	}
	net.changeHead = nn.NewLinear("change", inputs, n, 0, rng)
	net.noiseHead = nn.NewLinear("noise", inputs, n, 0, rng)
	net.params = slices.Concat(net.params, net.changeHead.Params(), net.noiseHead.Params())
	return net
}

// apply records the whole change, in changeUnit, and the logarithm of the noise's factor over noiseRange.
func (net *network) apply(features *nn.Node) (change, logFactor *nn.Node) {
	input := nn.Rescale(features, net.shift, net.inverseStd)
	if net.linear != nil {
		input = net.linear.whiten.Apply(input)
	}
	x := input
	for _, layer := range net.layers {
		x = layer.Apply(x)
		if net.swish {
			x = nn.Swish(x)
		} else {
			x = nn.Tanh(x)
		}
	}
	change = net.changeHead.Apply(x)
	if net.linear != nil {
		change = nn.Add(change, net.linear.layer.Apply(input))
	}
	return change, nn.Tanh(net.noiseHead.Apply(x))
}

// train descends the Student's t likelihood of the targets, at a learning rate that falls evenly.
func (net *network) train(m *model, s *samples, steps int, fromRate, toRate float64) error {
	net.widenBounds(s)
	return net.descend(m, s, steps, fromRate, toRate)
}

// descend is train for samples that the bounds already take in.
func (net *network) descend(m *model, s *samples, steps int, fromRate, toRate float64) error {
	size := min(net.batchSize, s.rows)
	unseen := net.rng.Perm(s.rows)
	for step := range steps {
		if len(unseen) < size {
			unseen = net.rng.Perm(s.rows)
		}
		net.backpropagate(m, s, unseen[:size])
		unseen = unseen[size:]

		rate := fromRate + (toRate-fromRate)*float64(step)/float64(steps)
		if err := net.adam.Step(rate); err != nil {
			return errDiverged
		}
		for _, p := range net.params {
			kernel.Axpy(p.Value, float32(-rate*net.weightDecay), p.Value)
		}
	}
	if net.linear != nil {
		net.writeLinear(m)
	}
	return nil
}

// widenBounds makes low and high take in the features of s.
func (net *network) widenBounds(s *samples) {
	for k, x := range s.features {
		j := k % len(net.low)
		net.low[j] = min(net.low[j], x)
		net.high[j] = max(net.high[j], x)
	}
}
