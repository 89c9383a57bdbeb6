package nn

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// SquaredError returns the mean of (y − target)² / 2 and puts its gradient on y.
func SquaredError(y *Node, target []float32) (loss float32) {
	value := y.Value()
	weight := 1 / float32(len(value))
	y.chain(func(dy []float32) {
		kernel.Sub(dy, value, target)
		loss = kernel.Dot(dy, dy)
		for i := range dy {
			dy[i] *= weight
		}
	})
	return loss * weight / 2
}

// LogisticLoss returns the mean cross-entropy between sigmoid(logits) and
// labels in [0, 1], and puts its gradient on logits.
func LogisticLoss(logits *Node, labels []float32) (loss float32) {
	value := logits.Value()
	weight := 1 / float32(len(value))
	logits.chain(func(dz []float32) {
		kernel.Sigmoid(dz, value)
		for i, z := range value {
			// softplus(z), by way of whichever of p and 1 − p is far from zero.
			softplus := max(z, 0) - float32(math.Log(float64(max(dz[i], 1-dz[i]))))
			loss += softplus - z*labels[i]
			dz[i] = (dz[i] - labels[i]) * weight
		}
	})
	return loss * weight
}

// ClippedSurrogate returns PPO's policy loss, the mean of
// −min(r A, clamp(r, 1 − clip, 1 + clip) A) with r = exp(logProb − oldLogProb),
// and writes its gradient with respect to logProb to dLogProb.
// Unless maxRatio is nil, each row's ratio is also clipped to within that factor of 1.
func ClippedSurrogate(
	dLogProb, logProb, oldLogProb, advantage []float32, clip float32, maxRatio []float32,
) (loss float32) {
	ratio := dLogProb // each gradient overwrites its ratio
	kernel.Sub(ratio, logProb, oldLogProb)
	kernel.Exp(ratio, ratio)
	weight := 1 / float32(len(ratio))
	for i, r := range ratio {
		low, high := 1-clip, 1+clip
		if maxRatio != nil {
			low = max(low, 1/maxRatio[i])
			high = min(high, maxRatio[i])
		}
		unclipped := r * advantage[i]
		clipped := min(max(r, low), high) * advantage[i]
		loss -= min(unclipped, clipped)
		dLogProb[i] = 0
		if unclipped <= clipped {
			dLogProb[i] = -unclipped * weight
		}
	}
	return loss * weight
}

// CustomLoss puts on y the gradient of a loss that the caller computes: fill must
// write every entry of dy.
func CustomLoss(y *Node, fill func(dy []float32)) { y.chain(fill) }
