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

func newStateSpace(p *parts) stateSpace {
	return stateSpace{
		p.vector("log_rate", p.size, math.Log1p),
		p.vector("log_step", 1, func(float64) float64 { return -math.Log(float64(p.size)) }),
	}
}

// discretise holds the input through a step: x ← decay × x + gain × u. Both are single rows.
func (s stateSpace) discretise(x *nn.Node) (decay, gain *nn.Node) {
	logRate := nn.Learned(x, s.logRate)
	logStep := nn.Concat(slices.Repeat([]*nn.Node{nn.Learned(x, s.logStep)}, logRate.Cols)...)
	decay = nn.Exp(nn.Affine(nn.Exp(nn.Add(logRate, logStep)), 0, -1))
	return decay, nn.Affine(decay, -1, -1)
}

// newVSSM is the Kalman layer without its update.
func newVSSM(p *parts) layer {
	system, input, output := newStateSpace(p), p.linear("input", p.in, 0), p.linear("output", p.size, 0)
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		decay, gain := system.discretise(x)
		a, drive := nn.Spread(decay), nn.Mul(nn.Spread(gain), input.Apply(x))
		next := nn.Recur(initial, func(prev []*nn.Node) []*nn.Node { return []*nn.Node{nn.Add(nn.Mul(a, prev[0]), drive)} })
		return output.Apply(next[0]), next
	}
}

// newKalman is the layer of "Uncertainty Representations in State-Space Layers for
// Deep Reinforcement Learning under Partial Observability". The input gives a
// latent observation, its noise and, if driven, a control. The state is the mean,
// and the variance less the 1 that it starts from.
func newKalman(p *parts, driven bool) layer {
	// Slow values start with little process noise, so that their updates are slow too.
	logProcess := p.vector("log_process_noise", p.size, func(i float64) float64 { return 2 * math.Log((i+1)/float64(p.size)) })
	system, observation, noise := newStateSpace(p), p.linear("observation", p.in, 0), p.linear("log_noise", p.in, 0)
	output := p.linear("output", p.size, 0)
	// The noise starts nearly the same for every input, as in an ordinary filter.
	for i, weights := 0, noise.Params()[0].Value; i < len(weights); i++ {
		weights[i] /= 10
	}
	var control *nn.Linear
	if driven {
		control = p.linear("input", p.in, 0)
	}
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		const widestLogNoise = 12
		decay, gain := system.discretise(x)
		square := nn.Mul(decay, decay)
		f := filterStep{
			decay: nn.Spread(decay), square: nn.Spread(square), process: nn.Spread(nn.Add(square, nn.Exp(nn.Learned(x, logProcess)))),
			observation: observation.Apply(x), noise: nn.Exp(nn.Clip(noise.Apply(x), widestLogNoise)),
		}
		if driven {
			f.drive = nn.Mul(nn.Spread(gain), control.Apply(x))
		}
		next := nn.Recur(initial, f.step)
		return output.Apply(next[0]), next
	}
}

// filterStep holds a diagonal Kalman filter's signals for every row. process
// includes what the variance's offset of 1 contributes.
type filterStep struct{ decay, square, process, drive, observation, noise *nn.Node }

func (f filterStep) step(prev []*nn.Node) []*nn.Node {
	mean, variance := nn.Mul(f.decay, prev[0]), nn.Add(nn.Mul(f.square, prev[1]), f.process)
	if f.drive != nil {
		mean = nn.Add(mean, f.drive)
	}
	gain := nn.Div(variance, nn.Add(variance, f.noise))
	return []*nn.Node{nn.Mix(mean, f.observation, gain), nn.Affine(nn.Mul(gain, f.noise), -1, 1)}
}
