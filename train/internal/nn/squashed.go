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
	// These describe the latest sample, and are [rows, width].
	level  []float32 // where the log of the spread is between its bounds, from 0 to 1
	offset []float32 // the spread times the noise
	action []float32
}

// NewSquashed returns the distribution that output describes.
func NewSquashed(output *Node) *Squashed {
	n := len(output.value) / 2
	return &Squashed{
		output: output,
		level:  make([]float32, n),
		offset: make([]float32, n),
		action: make([]float32, n),
	}
}

// Sample draws an action within ±1 for each row, valid until the next call, and writes its log-density.
func (s *Squashed) Sample(logProb []float32, rng *rand.Rand) (actions []float32) {
	out := s.output.Value()
	k := s.output.Cols / 2
	n := len(out) / 2
	rows := n / k
	level, offset, action := s.level[:n], s.offset[:n], s.action[:n]

	copyBlock(level, k, out[k:], 2*k, rows, k)
	for i := range level {
		level[i] += logStdOffset
	}
	kernel.Sigmoid(level, level)
	logStd := action // each is read before its action overwrites it
	for i, v := range level {
		logStd[i] = minLogStd + (maxLogStd-minLogStd)*v
	}
	kernel.Exp(offset, logStd)

	// The density is the normal's over the slope of the tanh at u. The log of that slope is
	// 2 log(1 + |tanh u|) − 2|u|, which stays finite where the tanh rounds to ±1.
	for i := range rows {
		logProb[i] = 0
		for j := i * k; j < (i+1)*k; j++ {
			noise := float32(rng.NormFloat64())
			offset[j] *= noise
			u := out[i*k+j] + offset[j] // rows of out are 2k wide
			logProb[i] += 2*abs(u) - noise*noise/2 - logStd[j] - halfLog2Pi
			action[j] = u
		}
	}
	kernel.Tanh(action, action)
	for i := range rows {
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
				a := s.action[j]
				level := s.level[j]
				dMean := dActions[j]*(1-a*a) + dLogProb*2*a
				dy[i*k+j] = dMean
				dy[i*k+k+j] = (dMean*s.offset[j] - dLogProb) * (maxLogStd - minLogStd) * level * (1 - level)
			}
		}
	})
}

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }
