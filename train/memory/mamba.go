package memory

import (
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// Each channel of a Mamba layer has a convolution of so many steps, and so many
// states, as in the Kalman layer's paper.
const (
	mambaTaps   = 4
	mambaStates = 4
)

// newMamba is the block of "Mamba: Linear-Time Sequence Modeling with Selective State
// Spaces": a short convolution, a state-space system whose time step, input and output
// depend on the input, and a gate, all beside a residual path. As in the Kalman layer,
// the step is an exponential, and the input is held through it.
func newMamba(b *builder) layer {
	input := b.linear("input", b.in, 0)
	gate := b.linear("gate", b.in, 0)
	convolve := newConvolution(b)
	timeStep := newTimeStep(b)
	modes := make([]selectiveMode, mambaStates)
	for n := range modes {
		modes[n] = newSelectiveMode(b, n)
	}
	skip := b.filled("skip", 1)
	output := b.linear("output", b.size, 0)
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		embedded := input.Apply(x)
		convolved, next := convolve(embedded, initial[:mambaTaps])
		u := nn.Swish(convolved)
		step := timeStep(u)
		y := nn.Mul(u, nn.Spread(nn.Learned(x, skip)))
		for n, mode := range modes {
			read, state := mode.apply(u, step, initial[mambaTaps+n])
			y = nn.Add(y, read)
			next = append(next, state)
		}
		gated := nn.Mul(y, nn.Swish(gate.Apply(x)))
		return nn.Add(embedded, output.Apply(gated)), next
	}
}

// newConvolution filters each channel by itself. Part k of its state is what the
// inputs so far add to the output k steps from now.
func newConvolution(b *builder) layer {
	var taps []*nn.Param
	for k := range mambaTaps {
		random := func(float64) float64 { return b.rng.NormFloat64() / math.Sqrt(mambaTaps) }
		taps = append(taps, b.vector(fmt.Sprint("tap.", k), b.size, random))
	}
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		var weights []*nn.Node
		for _, tap := range taps {
			weights = append(weights, nn.Spread(nn.Learned(x, tap)))
		}
		next := nn.Recur(initial, func(prev []*nn.Node) (next []*nn.Node) {
			for k, weight := range weights {
				sum := nn.Mul(weight, x)
				if k+1 < len(prev) {
					sum = nn.Add(sum, prev[k+1])
				}
				next = append(next, sum)
			}
			return next
		})
		return next[0], slices.Clip(next)
	}
}

// newTimeStep gives each channel a step that depends on one projection of the input.
// The steps start spread from a hundredth to one.
func newTimeStep(b *builder) func(u *nn.Node) *nn.Node {
	const widestLogStep = 12
	down := b.projection("step.down", b.size, 1)
	up := b.linear("step.up", 1, 0)
	logSteps := up.Params()[1].Value
	for i := range logSteps {
		logSteps[i] = float32(math.Log(0.01) * (float64(i) + 0.5) / float64(b.size))
	}
	return func(u *nn.Node) *nn.Node { return nn.Exp(nn.Clip(up.Apply(down.Apply(u)), widestLogStep)) }
}

// selectiveMode is one state of every channel. The input chooses how much is written
// to it and how much is read from it, alike for all channels.
type selectiveMode struct {
	logRate     *nn.Param
	write, read *nn.Linear
}

// newSelectiveMode starts the rates at 1, 2, 3, …, the diagonal of HiPPO.
func newSelectiveMode(b *builder, n int) selectiveMode {
	return selectiveMode{
		logRate: b.filled(fmt.Sprint("log_rate.", n), math.Log(float64(n+1))),
		write:   b.projection(fmt.Sprint("write.", n), b.size, 1),
		read:    b.projection(fmt.Sprint("read.", n), b.size, 1),
	}
}

func (m selectiveMode) apply(u, step, initial *nn.Node) (read, state *nn.Node) {
	negativeRate := nn.Affine(nn.Exp(nn.Learned(u, m.logRate)), 0, -1)
	decay := nn.Exp(nn.Mul(step, nn.Spread(negativeRate)))
	goal := nn.Mul(u, nn.Broadcast(m.write.Apply(u), u.Cols))
	state = nn.Recur([]*nn.Node{initial}, func(prev []*nn.Node) []*nn.Node {
		return []*nn.Node{nn.Mix(goal, prev[0], decay)}
	})[0]
	return nn.Mul(state, nn.Broadcast(m.read.Apply(u), u.Cols)), state
}
