package nn

import (
	"math"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// A sigmoid keeps the log of a spread within bounds. The offset makes an output of zero a spread of one.
const (
	minLogStd    = -5
	maxLogStd    = 2
	logStdOffset = 0.9162907318741551 // log(5/2)
)

// Squashed is the tanh of independent normals. Each row of its node holds their
// means, and then what sets their spreads. Gradients pass through its samples.
type Squashed struct {
	output *Node
	// [rows, width]: the sigmoid of the spread's output, std × noise, and the latest sample.
	level, offset, action []float32
}

// NewSquashed returns the distribution that output describes.
func NewSquashed(output *Node) *Squashed {
	n := len(output.value) / 2
	return &Squashed{output, make([]float32, n), make([]float32, n), make([]float32, n)}
}

// Sample draws an action within ±1 for each row, valid until the next call, and writes its log-density.
func (s *Squashed) Sample(logProb []float32, rng *rand.Rand) (actions []float32) {
	out, k := s.output.Value(), s.output.Cols/2
	n := len(out) / 2
	level, offset, action := s.level[:n], s.offset[:n], s.action[:n]
	copyBlock(level, k, out[k:], 2*k, n/k, k)
	for i := range level {
		level[i] += logStdOffset
	}
	kernel.Sigmoid(level, level)
	for i, v := range level {
		action[i] = minLogStd + (maxLogStd-minLogStd)*v
	}
	kernel.Exp(offset, action)
	for i := range n / k {
		logProb[i] = 0
		for j := i * k; j < (i+1)*k; j++ {
			noise, logStd := float32(rng.NormFloat64()), action[j]
			offset[j] *= noise
			action[j] = out[i*k+j] + offset[j]
			logProb[i] += 2*abs(action[j]) - noise*noise/2 - logStd - halfLog2Pi
		}
	}
	// log(1 − tanh² u) is 2 log(1 + |tanh u|) − 2|u|, which stays finite where the tanh rounds to ±1.
	kernel.Tanh(action, action)
	for i := range n / k {
		for _, a := range action[i*k:][:k] {
			logProb[i] -= 2 * float32(math.Log(float64(1+abs(a))))
		}
	}
	return action
}

// Backward puts on the node a loss's gradient, given those with respect to the
// latest Sample's actions and to each of its log-densities.
func (s *Squashed) Backward(dActions []float32, dLogProb float32) {
	k := s.output.Cols / 2
	s.output.chain(func(dy []float32) {
		for i := range len(dy) / (2 * k) {
			for j := i * k; j < (i+1)*k; j++ {
				a, level := s.action[j], s.level[j]
				dMean := dActions[j]*(1-a*a) + dLogProb*2*a
				dy[i*k+j] = dMean
				dy[i*k+k+j] = (dMean*s.offset[j] - dLogProb) * (maxLogStd - minLogStd) * level * (1 - level)
			}
		}
	})
}

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }
