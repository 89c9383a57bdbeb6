package nn

import (
	"math"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// Distribution is a distribution over actions for each row of a node's latest value.
type Distribution interface {
	// Width is the number of values in one action.
	Width() int
	// Sample draws an action for each row, and gives its log-probability.
	Sample(actions, logProb []float32, rng *rand.Rand)
	// LogProb writes each action's log-probability and returns the mean entropy.
	LogProb(logProb, actions []float32) (entropy float32)
	// Backward takes a loss's gradient with respect to the results of the
	// latest LogProb, and puts it on the node and the parameters.
	Backward(actions, dLogProb []float32, dEntropy float32)
}

// Categorical is the softmax of logits. An action is the index of a column.
type Categorical struct {
	logits  *Node
	p, logP []float32 // [rows, cols]
	entropy []float32 // [rows]
}

// NewCategorical returns the distribution that logits describe.
func NewCategorical(logits *Node) *Categorical {
	n := len(logits.value)
	return &Categorical{
		logits:  logits,
		p:       make([]float32, n),
		logP:    make([]float32, n),
		entropy: make([]float32, n/logits.Cols),
	}
}

// Width implements Distribution.
func (c *Categorical) Width() int { return 1 }

// softmax fills p, logP and entropy. Each row's greatest logit is taken off first, so that exp cannot overflow.
func (c *Categorical) softmax() {
	z, k := c.logits.Value(), c.logits.Cols
	for at := 0; at < len(z); at += k {
		top := z[at]
		for _, v := range z[at : at+k] {
			top = max(top, v)
		}
		for j := at; j < at+k; j++ {
			c.logP[j] = z[j] - top
		}
	}
	kernel.Exp(c.p[:len(z)], c.logP[:len(z)])
	for at := 0; at < len(z); at += k {
		var sum, entropy float32
		for _, v := range c.p[at : at+k] {
			sum += v
		}
		logSum := float32(math.Log(float64(sum)))
		for j := at; j < at+k; j++ {
			c.p[j] /= sum
			c.logP[j] -= logSum
			entropy -= c.p[j] * c.logP[j]
		}
		c.entropy[at/k] = entropy
	}
}

// Probabilities returns those of every choice in every row, and their logarithms.
func (c *Categorical) Probabilities() (p, logP []float32) {
	c.softmax()
	n := len(c.logits.Value())
	return c.p[:n], c.logP[:n]
}

// Sample implements Distribution.
func (c *Categorical) Sample(actions, logProb []float32, rng *rand.Rand) {
	c.softmax()
	k := c.logits.Cols
	for i := range logProb {
		// The last choice takes whatever probability rounding has left over.
		u := rng.Float32()
		choice := 0
		for choice < k-1 && u >= c.p[i*k+choice] {
			u -= c.p[i*k+choice]
			choice++
		}
		actions[i] = float32(choice)
		logProb[i] = c.logP[i*k+choice]
	}
}

// LogProb implements Distribution.
func (c *Categorical) LogProb(logProb, actions []float32) (entropy float32) {
	c.softmax()
	for i := range logProb {
		logProb[i] = c.logP[i*c.logits.Cols+int(actions[i])]
		entropy += c.entropy[i]
	}
	return entropy / float32(len(logProb))
}

// Backward implements Distribution.
func (c *Categorical) Backward(actions, dLogProb []float32, dEntropy float32) {
	k := c.logits.Cols
	perRow := dEntropy / float32(len(dLogProb))
	c.logits.chain(func(dz []float32) {
		for i, d := range dLogProb {
			for j := i * k; j < (i+1)*k; j++ {
				dz[j] = -c.p[j] * (d + perRow*(c.logP[j]+c.entropy[i]))
			}
			dz[i*k+int(actions[i])] += d
		}
	})
}

// halfLog2Pi is the log of a standard normal density's divisor.
const halfLog2Pi = 0.9189385332046727

// Gaussian is independent normals about a mean, with a learned spread that is
// the same in every state.
type Gaussian struct {
	mean   *Node
	logStd *Param
	std    []float32 // [cols]
	z      []float32 // [rows, cols]: (action − mean) / std
}

// NewGaussian returns the distribution about mean; logStd has a value for each column.
func NewGaussian(mean *Node, logStd *Param) *Gaussian {
	return &Gaussian{
		mean:   mean,
		logStd: logStd,
		std:    make([]float32, mean.Cols),
		z:      make([]float32, len(mean.value)),
	}
}

// Width implements Distribution.
func (g *Gaussian) Width() int { return g.mean.Cols }

// Sample implements Distribution.
func (g *Gaussian) Sample(actions, logProb []float32, rng *rand.Rand) {
	kernel.Exp(g.std, g.logStd.Value)
	mean, k := g.mean.Value(), g.mean.Cols
	for i := range logProb {
		for j, std := range g.std {
			actions[i*k+j] = mean[i*k+j] + std*float32(rng.NormFloat64())
		}
	}
	g.LogProb(logProb, actions)
}

// LogProb implements Distribution.
func (g *Gaussian) LogProb(logProb, actions []float32) (entropy float32) {
	kernel.Exp(g.std, g.logStd.Value)
	mean, k := g.mean.Value(), g.mean.Cols
	var logDivisor float32
	for _, v := range g.logStd.Value {
		logDivisor += v + halfLog2Pi
	}
	for i := range logProb {
		logProb[i] = -logDivisor
		for j, std := range g.std {
			z := (actions[i*k+j] - mean[i*k+j]) / std
			g.z[i*k+j] = z
			logProb[i] -= z * z / 2
		}
	}
	return logDivisor + float32(k)/2
}

// Backward implements Distribution.
func (g *Gaussian) Backward(_, dLogProb []float32, dEntropy float32) {
	k := g.mean.Cols
	g.mean.chain(func(dMean []float32) {
		for j, std := range g.std {
			dLogStd := dEntropy
			for i, d := range dLogProb {
				z := g.z[i*k+j]
				dMean[i*k+j] = d * z / std
				dLogStd += d * (z*z - 1)
			}
			g.logStd.Grad[j] += dLogStd
		}
	})
}
