package memory

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// stateSpace is the diagonal system x′ = −λx + λu, with a learned time step. λ
// starts at 1, 2, 3, …, the diagonal of HiPPO, and the step so that the slowest
// value lasts as many steps as there are values.
type stateSpace struct{ logRate, logStep *nn.Param }

func newStateSpace(b *builder) stateSpace {
	return stateSpace{
		logRate: b.vector("log_rate", b.size, math.Log1p),
		logStep: b.vector("log_step", 1, func(float64) float64 { return -math.Log(float64(b.size)) }),
	}
}

// discretise holds the input through a step: x ← decay × x + gain × u. Both are single rows.
func (s stateSpace) discretise(x *nn.Node) (decay, gain *nn.Node) {
	logRate := nn.Learned(x, s.logRate)
	logStep := nn.Concat(slices.Repeat([]*nn.Node{nn.Learned(x, s.logStep)}, logRate.Cols)...)
	rateTimesStep := nn.Exp(nn.Add(logRate, logStep))
	decay = nn.Exp(nn.Affine(rateTimesStep, 0, -1))
	return decay, oneMinus(decay)
}

func oneMinus(x *nn.Node) *nn.Node { return nn.Affine(x, -1, -1) }

// newVSSM is the Kalman layer without its update.
func newVSSM(b *builder) layer {
	system := newStateSpace(b)
	input := b.linear("input", b.in, 0)
	output := b.linear("output", b.size, 0)
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		decay, gain := system.discretise(x)
		decay = nn.Spread(decay)
		drive := nn.Mul(nn.Spread(gain), input.Apply(x))
		next := nn.Recur(initial, func(prev []*nn.Node) []*nn.Node {
			return []*nn.Node{nn.Add(nn.Mul(decay, prev[0]), drive)}
		})
		return output.Apply(next[0]), next
	}
}

// newKalman is the layer of "Uncertainty Representations in State-Space Layers for
// Deep Reinforcement Learning under Partial Observability". The input gives a
// latent observation, its noise and, if driven, a control. The state is the mean,
// and the variance less the 1 that it starts from.
func newKalman(b *builder, driven bool) layer {
	// Slow values start with little process noise, so that their updates are slow too.
	logProcessNoise := b.vector("log_process_noise", b.size, func(i float64) float64 {
		return 2 * math.Log((i+1)/float64(b.size))
	})
	system := newStateSpace(b)
	observation := b.linear("observation", b.in, 0)
	logNoise := b.linear("log_noise", b.in, 0)
	output := b.linear("output", b.size, 0)
	// The noise starts nearly the same for every input, as in an ordinary filter.
	weights := logNoise.Params()[0].Value
	for i := range weights {
		weights[i] /= 10
	}
	var control *nn.Linear
	if driven {
		control = b.linear("input", b.in, 0)
	}
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		const widestLogNoise = 12
		decay, gain := system.discretise(x)
		decaySquared := nn.Mul(decay, decay)
		f := filterStep{
			decay:        nn.Spread(decay),
			decaySquared: nn.Spread(decaySquared),
			process:      nn.Spread(nn.Add(decaySquared, nn.Exp(nn.Learned(x, logProcessNoise)))),
			observation:  observation.Apply(x),
			noise:        nn.Exp(nn.Clip(logNoise.Apply(x), widestLogNoise)),
		}
		if driven {
			f.drive = nn.Mul(nn.Spread(gain), control.Apply(x))
		}
		next := nn.Recur(initial, f.step)
		return output.Apply(next[0]), next
	}
}

// filterStep holds a diagonal Kalman filter's signals for every row.
type filterStep struct {
	decay, decaySquared *nn.Node
	process             *nn.Node // the process noise, and decay² for the variance's offset of 1
	drive               *nn.Node // nil if not driven
	observation, noise  *nn.Node
}

// step records a prediction and an update. The state is the mean, and the variance less 1.
func (f filterStep) step(prev []*nn.Node) []*nn.Node {
	mean := nn.Mul(f.decay, prev[0])
	variance := nn.Add(nn.Mul(f.decaySquared, prev[1]), f.process)
	if f.drive != nil {
		mean = nn.Add(mean, f.drive)
	}

	gain := nn.Div(variance, nn.Add(variance, f.noise))
	mean = nn.Mix(mean, f.observation, gain)
	variance = nn.Mul(gain, f.noise)
	return []*nn.Node{mean, nn.Affine(variance, -1, 1)}
}
