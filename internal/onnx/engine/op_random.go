package engine

import (
	"errors"
	"hash/fnv"
	"math"
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	distributions := map[string]func(*node) func() float32{
		"RandomNormal":  normalDraws,
		"RandomUniform": uniformDraws,
	}
	for name, distribution := range distributions {
		register(name, operator{random: true, plan: func(n *node) step {
			n.requireAttr("shape")
			return planDraws(n, onnx.Float, n.intsAttr("shape"), distribution(n))
		}})
		register(name+"Like", operator{minInputs: 1, maxInputs: 1, random: true, plan: func(n *node) step {
			n.reads = nil // only its shape matters
			return planDraws(n, n.in[0].typ, n.in[0].shape, distribution(n))
		}})
	}
	register("Bernoulli", operator{minInputs: 1, maxInputs: 1, random: true, plan: planBernoulli})
	register("Multinomial", operator{minInputs: 1, maxInputs: 1, random: true, plan: planMultinomial})
}

// generator returns the node's own stream. That depends on Options.Seed and on
// the seed attribute, or without one on the output's name, and on no other node.
func (n *node) generator() *rand.Rand {
	stream := uint64(math.Float32bits(n.floatAttr("seed", 0)))
	if !n.hasAttr("seed") {
		hash := fnv.New64a()
		for _, name := range n.source.Outputs {
			_, _ = hash.Write([]byte(name)) // never fails
		}
		stream = hash.Sum64()
	}
	return rand.New(rand.NewPCG(n.planner.options.Seed, stream))
}

func normalDraws(n *node) func() float32 {
	r := n.generator()
	mean := n.floatAttr("mean", 0)
	scale := n.floatAttr("scale", 1)
	return func() float32 { return mean + scale*float32(r.NormFloat64()) }
}

func uniformDraws(n *node) func() float32 {
	r := n.generator()
	low := n.floatAttr("low", 0)
	high := n.floatAttr("high", 1)
	return func() float32 { return low + (high-low)*r.Float32() }
}

func planDraws(n *node, typ onnx.Type, shape []int, draw func() float32) step {
	out := n.output(n.typeAttr("dtype", typ), shape)
	n.require(out.typ.IsFloat(), "draws floats, not %v", out.typ)
	return func() error {
		for i := range out.floats {
			out.floats[i] = draw()
		}
		return nil
	}
}

var errNoDistribution = errors.New("cannot draw from probabilities that are not finite numbers")

func planBernoulli(n *node) step {
	x := n.in[0]
	r := n.generator()
	out := n.output(n.typeAttr("dtype", n.requireFloats()), x.shape)
	return func() error {
		for i, p := range x.floats {
			if math.IsNaN(float64(p)) {
				return errNoDistribution
			}
			out.setNumber(i, float64(boolToInt(r.Float32() < p)))
		}
		return nil
	}
}

// planMultinomial draws classes from rows of log-probabilities, which need not be normalised.
func planMultinomial(n *node) step {
	x := n.in[0]
	r := n.generator()
	samples := n.intAttr("sample_size", 1)
	n.require(x.typ.IsFloat() && x.rank() == 2 && x.shape[1] > 0, "takes rows of floats, not %v", x)
	out := n.output(n.typeAttr("dtype", onnx.Int32), []int{x.shape[0], samples})
	classes := x.shape[1]
	n.require(out.typ == onnx.Int32 || out.typ == onnx.Int64, "draws int32 or int64, not %v", out.typ)
	n.planner.spendWork(int64(out.size) * int64(classes))
	return func() error {
		for i := range out.ints {
			row := x.floats[i/samples*classes:][:classes]
			logTotal := logSumExp(row)
			remaining := r.Float64()
			if math.IsNaN(logTotal) || math.IsInf(logTotal, 0) {
				return errNoDistribution
			}
			// If rounding leaves some of the draw over, the last possible class takes it.
			for class, logit := range row {
				p := math.Exp(float64(logit) - logTotal)
				if p > 0 && remaining >= 0 {
					out.ints[i] = int64(class)
					remaining -= p
				}
			}
		}
		return nil
	}
}
