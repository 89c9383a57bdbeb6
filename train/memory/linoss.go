package memory

import (
	"math"

	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// newLinOSS is the bank of forced oscillators of "Oscillatory State-Space Models",
// in its implicit-explicit form. Each also learns its damping, so that it can
// forget, and its stiffness is kept within the range in which it is stable.
func newLinOSS(b *builder) layer {
	const firstKeep = 0.8
	logit := func(x float64) float64 { return math.Log(x / (1 - x)) }
	// The frequencies start evenly spread, up to that of the steps.
	frequency := b.vector("frequency", b.size, func(i float64) float64 {
		return logit((1 - math.Cos(math.Pi*(i+0.5)/float64(b.size))) / 2)
	})
	retention := b.filled("retention", logit(firstKeep))
	input := b.linear("input", b.in, 0)
	output := b.linear("output", b.size, 0)
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		// keep is the part of its velocity that an oscillator has after a step, and
		// share is its stiffness as a part of the greatest that is stable, 2 (1 + keep).
		keep := nn.Sigmoid(nn.Learned(x, retention))
		share := nn.Sigmoid(nn.Learned(x, frequency))
		// This force gives every frequency about the same amplitude.
		force := nn.Sqrt(nn.Affine(nn.Mul(share, oneMinus(share)), 1e-4, 1))
		kept := nn.Spread(keep)
		stiffness := nn.Spread(nn.Mul(share, nn.Affine(keep, 1, 2)))
		drive := nn.Mul(nn.Spread(force), input.Apply(x))
		next := nn.Recur(initial, func(prev []*nn.Node) []*nn.Node {
			position, velocity := prev[0], prev[1]
			velocity = nn.Add(nn.Sub(nn.Mul(kept, velocity), nn.Mul(stiffness, position)), drive)
			position = nn.Add(position, velocity)
			return []*nn.Node{position, velocity}
		})
		return output.Apply(next[0]), next
	}
}
