package memory

import (
	"math"

	"github.com/surefoot-robotics/surefoot/train/internal/nn"
)

// newLinOSS is the bank of forced oscillators of "Oscillatory State-Space Models",
// in its implicit-explicit form. Each also learns its damping, so that it can
// forget, and its stiffness is kept within the range in which it is stable.
func newLinOSS(p *parts) layer {
	const firstKeep = 0.8
	logit := func(x float64) float64 { return math.Log(x / (1 - x)) }
	// The frequencies start evenly spread, up to that of the steps.
	frequency := p.vector("frequency", p.size, func(i float64) float64 {
		return logit((1 - math.Cos(math.Pi*(i+0.5)/float64(p.size))) / 2)
	})
	retention := p.vector("retention", p.size, func(float64) float64 { return logit(firstKeep) })
	input, output := p.linear("input", p.in, 0), p.linear("output", p.size, 0)
	return func(x *nn.Node, initial []*nn.Node) (*nn.Node, []*nn.Node) {
		keep, share := nn.Sigmoid(nn.Learned(x, retention)), nn.Sigmoid(nn.Learned(x, frequency))
		// This force gives every frequency about the same amplitude.
		force := nn.Sqrt(nn.Affine(nn.Mul(share, nn.Affine(share, -1, -1)), 1e-4, 1))
		kept, stiffness, drive := nn.Spread(keep), nn.Spread(nn.Mul(share, nn.Affine(keep, 1, 2))), nn.Mul(nn.Spread(force), input.Apply(x))
		next := nn.Recur(initial, func(prev []*nn.Node) []*nn.Node {
			position, velocity := prev[0], prev[1]
			velocity = nn.Add(nn.Sub(nn.Mul(kept, velocity), nn.Mul(stiffness, position)), drive)
			return []*nn.Node{nn.Add(position, velocity), velocity}
		})
		return output.Apply(next[0]), next
	}
}
