package engine

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("MaxPool", operator{minInputs: 1, maxInputs: 1, plan: planMaxPool})
	register("AveragePool", operator{minInputs: 1, maxInputs: 1, plan: planAveragePool})
	register("GlobalMaxPool", globalPool(slices.Max[[]float32]))
	register("GlobalAveragePool", globalPool(func(x []float32) float32 {
		return float32(rowTotal(x) / float64(len(x)))
	}))
}

// poolWindow reads the attributes that all pools share, and declares the first output.
func (n *node) poolWindow() (slidingWindow, *tensor) {
	x := n.in[0]
	n.require(x.rank() > 2, "takes at least 3 dimensions, not %v", x)
	w := newSlidingWindow(n, n.intsAttr("kernel_shape"), n.flagAttr("ceil_mode", false))
	out := n.output(x.typ, slices.Concat(x.shape[:2], w.shape))
	n.planner.spendWork(int64(out.size) * int64(w.taps))
	return w, out
}

// planMaxPool gives each window's largest element, or its NaN, and where in the input that is.
func planMaxPool(n *node) step {
	x := n.in[0]
	columnMajor := n.flagAttr("storage_order", false)
	w, out := n.poolWindow()
	indices := n.output(onnx.Int64, out.shape)
	steps := strides(x.shape[2:])
	return func() error {
		for i := range out.size {
			channelStart := i / w.outputs * w.area
			best := -1 // within the channel
			peak := math.Inf(-1)
			for tap := i % w.outputs; tap < w.sources.size; tap += w.outputs {
				at := int(w.sources.ints[tap])
				if at < 0 {
					continue
				}
				v := x.number(channelStart + at)
				if best < 0 || v > peak || math.IsNaN(v) {
					best = at
					peak = v
				}
			}
			if columnMajor && best >= 0 {
				transposed := 0
				for axis, size := range slices.Backward(x.shape[2:]) {
					transposed = transposed*size + best/steps[axis]%size
				}
				best = transposed
			}
			out.setNumber(i, peak)
			indices.ints[i] = int64(channelStart + best)
		}
		return nil
	}
}

func planAveragePool(n *node) step {
	n.requireFloats()
	x := n.in[0]
	countPadding := n.flagAttr("count_include_pad", false)
	w, out := n.poolWindow()
	return func() error {
		for i := range out.floats {
			var total, count float32
			for tap := i % w.outputs; tap < w.sources.size; tap += w.outputs {
				if at := int(w.sources.ints[tap]); at >= 0 {
					total += x.floats[i/w.outputs*w.area+at]
					count++
				} else if countPadding && at == onPadding {
					count++
				}
			}
			out.floats[i] = total / count
		}
		return nil
	}
}

// globalPool returns an operator that turns each whole channel into one number.
func globalPool(f func([]float32) float32) operator {
	return operator{minInputs: 1, maxInputs: 1, plan: func(n *node) step {
		x := n.in[0]
		channels := n.channelCount()
		area := product(x.shape[2:])
		n.require(area > 0, "cannot pool the empty channels of %v", x)
		out := n.output(x.typ, slices.Concat([]int{x.shape[0], channels}, ones(x.rank()-2)))
		return func() error {
			for i := range out.floats {
				out.floats[i] = f(x.floats[i*area:][:area])
			}
			return nil
		}
	}}
}
