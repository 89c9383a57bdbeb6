package engine

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("LayerNormalization", operator{minInputs: 2, maxInputs: 3, plan: planLayerNorm})
	register("BatchNormalization", operator{minInputs: 5, maxInputs: 5, plan: planBatchNorm})
	register("GroupNormalization", operator{minInputs: 3, maxInputs: 3, plan: func(n *node) step {
		n.intAttr("stash_type", 1) // statistics are always taken in float64
		perGroup := n.opset < 21
		return planGroupNorm(n, n.intAttr("num_groups", 0), perGroup)
	}})
	register("InstanceNormalization", operator{minInputs: 3, maxInputs: 3, plan: func(n *node) step {
		return planGroupNorm(n, n.channelCount(), false)
	}})
	register("LpNormalization", operator{minInputs: 1, maxInputs: 1, plan: planLpNorm})
}

// channelCount checks that the inputs are floats, the first being [batch, channels, …].
func (n *node) channelCount() int {
	n.requireFloats()
	n.require(n.in[0].rank() >= 2, "takes a batch of channels, not %v", n.in[0])
	return n.in[0].shape[1]
}

// standardizeRow gives dst mean 0 and variance 1, and returns src's mean and 1/deviation.
func standardizeRow(dst, src []float32, epsilon float32) (mean, inverse float32) {
	centre := rowTotal(src) / float64(len(src))
	squares := 0.0
	for _, v := range src {
		d := float64(v) - centre
		squares += d * d
	}
	scale := 1 / math.Sqrt(squares/float64(len(src))+float64(epsilon))
	for i, v := range src {
		dst[i] = float32((float64(v) - centre) * scale)
	}
	return float32(centre), float32(scale)
}

// planLayerNorm standardizes each row, which is all the axes from the given one on.
func planLayerNorm(n *node) step {
	typ := n.requireFloats()
	x := n.in[0]
	epsilon := n.floatAttr("epsilon", 1e-5)
	n.intAttr("stash_type", 1) // statistics are always taken in float64
	axis := n.axis(n.intAttr("axis", -1), x.rank())
	length := product(x.shape[axis:])
	reduced := slices.Concat(x.shape[:axis], ones(x.rank()-axis))
	out := n.output(typ, x.shape)
	means := n.output(onnx.Float, reduced)
	inverses := n.output(onnx.Float, reduced)
	var operands []*tensor // the scale and any bias, each a whole number of rows that repeats over x
	for _, t := range n.in[1:] {
		if t != nil {
			firstAxis := max(min(axis, x.rank()-t.rank()), 0)
			operands = append(operands, n.expand(t, x.shape[firstAxis:]))
		}
	}
	combine := []func(dst, a, b []float32){kernel.Mul, kernel.Add}
	return func() error {
		for i := range means.size {
			row := out.floats[i*length:][:length]
			means.floats[i], inverses.floats[i] = standardizeRow(row, x.floats[i*length:][:length], epsilon)
			for j, t := range operands {
				at := i * length % max(t.size, 1)
				combine[j](row, row, t.floats[at:][:length])
			}
		}
		return nil
	}
}

// planGroupNorm has a scale and a bias for each channel, or else for each group.
func planGroupNorm(n *node, groups int, perGroup bool) step {
	x := n.in[0]
	scale := n.in[1]
	bias := n.in[2]
	count := n.channelCount()
	n.require(groups > 0 && count%groups == 0, "cannot split %d channels into %d groups", count, groups)
	if perGroup {
		count = groups
	}
	n.requireOperand("the scale", scale, count)
	n.requireOperand("the bias", bias, count)
	out := n.output(x.typ, x.shape)
	epsilon := n.floatAttr("epsilon", 1e-5)
	sampleSize := product(x.shape[1:])
	return func() error {
		groupSize := sampleSize / groups
		for at := 0; at < x.size; at += groupSize {
			standardizeRow(out.floats[at:][:groupSize], x.floats[at:][:groupSize], epsilon)
		}
		length := sampleSize / count // elements that share a scale and a bias
		for i := 0; i*length < x.size; i++ {
			row := out.floats[i*length:][:length]
			a := scale.floats[i%count]
			b := bias.floats[i%count]
			for j, v := range row {
				row[j] = v*a + b
			}
		}
		return nil
	}
}

// planBatchNorm computes (x-mean)·gain + bias, where gain is scale/√(variance+epsilon).
func planBatchNorm(n *node) step {
	typ := n.requireFloats()
	x := n.in[0]
	epsilon := n.floatAttr("epsilon", 1e-5)
	n.floatAttr("momentum", 0) // matters only in training
	training := n.flagAttr("training_mode", false)
	n.require(!training, "training mode is not supported; export the model in evaluation mode")
	channels := 1
	length := 1 // elements in one channel of one sample
	if x.rank() != 1 {
		channels = n.channelCount()
		length = product(x.shape[2:])
	}
	for i, name := range []string{"the scale", "the bias", "the mean", "the variance"} {
		n.requireOperand(name, n.in[1+i], channels)
	}
	scale, bias, mean, variance := n.in[1], n.in[2], n.in[3], n.in[4]
	gain := n.derive(typ, scale.shape, []*tensor{scale, variance}, func(gain *tensor) step {
		return func() error {
			for c, v := range variance.floats {
				gain.floats[c] = scale.floats[c] / float32(math.Sqrt(float64(v+epsilon)))
			}
			return nil
		}
	})
	out := n.output(typ, x.shape)
	return func() error {
		for at := 0; at < x.size; {
			for c, g := range gain.floats {
				for end := at + length; at < end; at++ {
					out.floats[at] = (x.floats[at]-mean.floats[c])*g + bias.floats[c]
				}
			}
		}
		return nil
	}
}

// planLpNorm leaves a row of zeros as it is.
func planLpNorm(n *node) step {
	x := n.in[0]
	p := n.intAttr("p", 2)
	n.require(p == 1 || p == 2, "p must be 1 or 2, not %d", p)
	axis := n.axis(n.intAttr("axis", -1), x.rank())
	return n.mapLanes(x.shape[axis], product(x.shape[axis+1:]), func(dst, src []float32) {
		norm := 0.0
		for _, v := range src {
			norm += math.Pow(math.Abs(float64(v)), float64(p))
		}
		norm = max(math.Pow(norm, 1/float64(p)), math.SmallestNonzeroFloat32)
		for i, v := range src {
			dst[i] = float32(float64(v) / norm)
		}
	})
}
