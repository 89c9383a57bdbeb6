package dynamics

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

const (
	batchSize   = 128
	weightDecay = 0.05
	// A network scales the noise by at most e to this power, either way.
	noiseRange = 2.5
)

// network is tanh layers with two heads: an addition to the change, and a factor
// on the noise.
type network struct {
	layers                []*nn.Linear
	changeHead, noiseHead *nn.Linear
	params                []*nn.Param
	// The first layer takes (features + shift) × inverseStd.
	shift, inverseStd []float32
	// The addition to the change is its head × changeUnit.
	changeUnit []float32
	// low and high bound the features trained on. One feature far outside them would
	// saturate every unit, so it is clipped.
	low, high []float32

	graph         *nn.Graph
	input, change *nn.Node
	logFactor     *nn.Node // the factor's logarithm over noiseRange, from −1 to 1
	adam          *nn.Adam
	rng           *rand.Rand
}

// newNetwork returns a network whose heads are zero, so that it leaves m's predictions as they are.
func newNetwork(m *model, s *samples, hidden []int, rng *rand.Rand) *network {
	n, width := len(m.Values), m.Features()
	net := &network{
		low:   slices.Clone(s.features[:width]),
		high:  slices.Clone(s.features[:width]),
		graph: nn.NewGraph(batchSize),
		rng:   rng,
	}
	mean, inverseStd := s.moments()
	for j := range width {
		net.shift = append(net.shift, float32(-mean[j]))
		net.inverseStd = append(net.inverseStd, float32(inverseStd[j]))
	}
	for _, scale := range m.scale {
		net.changeUnit = append(net.changeUnit, float32(2*scale))
	}
	net.input = net.graph.Input("features", width)
	x := nn.Rescale(net.input, net.shift, net.inverseStd)
	for _, units := range hidden {
		layer := nn.NewLinear("hidden", x.Cols, units, 0.7, rng)
		net.layers = append(net.layers, layer)
		net.params = append(net.params, layer.Params()...)
		x = nn.Tanh(layer.Apply(x))
	}
	net.changeHead = nn.NewLinear("change", x.Cols, n, 0, rng)
	net.noiseHead = nn.NewLinear("noise", x.Cols, n, 0, rng)
	net.change = net.changeHead.Apply(x)
	net.logFactor = nn.Tanh(net.noiseHead.Apply(x))
	net.params = slices.Concat(net.params, net.changeHead.Params(), net.noiseHead.Params())
	net.adam = nn.NewAdam(net.params, 5)
	return net
}

// train descends the Student's t likelihood of the targets, at a learning rate that falls evenly.
func (net *network) train(m *model, s *samples, steps int, fromRate, toRate float64) error {
	net.widenBounds(s)
	n := len(m.Values)
	residuals := m.residuals(s)
	size := min(batchSize, s.rows)
	factors := make([]float32, size*n)
	dChange := make([]float32, size*n)
	dLogFactor := make([]float32, size*n)
	unseen := net.rng.Perm(s.rows)
	for step := range steps {
		if len(unseen) < size {
			unseen = net.rng.Perm(s.rows)
		}
		rows := unseen[:size]
		unseen = unseen[size:]

		net.input.Gather(s.features, rows)
		net.graph.Forward(size)
		changes := net.change.Value()
		clear(factors)
		kernel.Axpy(factors, noiseRange, net.logFactor.Value())
		kernel.Exp(factors, factors)

		for b, t := range rows {
			for i, unit := range net.changeUnit {
				k := b*n + i
				if math.IsNaN(float64(residuals[t*n+i])) {
					dChange[k], dLogFactor[k] = 0, 0
					continue
				}
				// The error r and the process noise sigma are in the head's unit.
				r := residuals[t*n+i]/unit - changes[k]
				sigma := factors[k] * float32(m.scale[i]) / unit
				variance := s.floors[t*n+i]/unit/unit + sigma*sigma
				dError := (studentDOF + 1) * r / ((studentDOF-2)*variance + r*r)
				// The likelihood alone gives up on hard moments, such as impacts, by calling them noise.
				weight := float32(math.Sqrt(float64(factors[k]))) / float32(size)
				dChange[k] = -weight * dError
				dLogFactor[k] = weight * (1 - dError*r) * noiseRange * sigma * sigma / variance
			}
		}
		nn.CustomLoss(net.change, func(dy []float32) { copy(dy, dChange) })
		nn.CustomLoss(net.logFactor, func(dy []float32) { copy(dy, dLogFactor) })
		net.graph.Backward()

		rate := fromRate + (toRate-fromRate)*float64(step)/float64(steps)
		if err := net.adam.Step(rate); err != nil {
			return errDiverged
		}
		for _, p := range net.params {
			kernel.Axpy(p.Value, float32(-rate*weightDecay), p.Value)
		}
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

// The schedule of a network that is fitted to logs.
const (
	networkRounds  = 3      // the logs are filtered anew before each
	maxEpochs      = 130    // in all rounds together
	maxBatches     = 24_000 // in all rounds together
	initialRate    = 4e-3
	maxNetworkRows = 100_000
)

// fitNetwork adds a network to a copy of a linear model.
func fitNetwork(linear *model, hidden []int, logs []Log, rng *rand.Rand) (*model, error) {
	logs = subsample(logs, maxNetworkRows)
	m := linear.clone()
	m.Form = "network"
	for round := range networkRounds {
		s, err := m.filter(logs)
		if err != nil {
			return nil, err
		}
		if round == 0 {
			m.net = newNetwork(m, s, hidden, rng)
		} else if err := m.calibrate(s); err != nil {
			return nil, err
		}
		rate := initialRate * float64(networkRounds-round) / networkRounds
		if err := m.net.train(m, s, batchesPerRound(s.rows), rate, rate-initialRate/networkRounds); err != nil {
			return nil, err
		}
	}
	return m, m.calibrateOverGaps(logs)
}

// refitNetwork repeats the last round of fitNetwork on other logs.
func (m *model) refitNetwork(logs []Log) error {
	s, err := m.filter(subsample(logs, maxNetworkRows))
	if err != nil {
		return err
	}
	if err := m.net.train(m, s, batchesPerRound(s.rows), initialRate/networkRounds, 0); err != nil {
		return err
	}
	return m.calibrateOverGaps(logs)
}

// batchesPerRound gives short logs fewer epochs, or they are learned by heart.
func batchesPerRound(rows int) int {
	epochs := min(maxEpochs, 25+rows/200)
	return min(epochs*rows/batchSize, maxBatches) / networkRounds
}

// calibrateOverGaps fits the noise alone, with readings hidden: a network's errors add up
// over a gap faster than its Jacobian says.
func (m *model) calibrateOverGaps(logs []Log) error {
	const maxRows, rounds, hiddenShare = 15_000, 4, 0.7
	logs = subsample(logs, maxRows)
	for range rounds {
		s, err := m.filter(hide(logs, hiddenShare, m.net.rng))
		if err != nil {
			return err
		}
		if err := m.calibrate(s); err != nil {
			return err
		}
	}
	return nil
}
