package engine

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("Conv", operator{minInputs: 2, maxInputs: 3, plan: planConv})
	register("MaxPool", operator{minInputs: 1, maxInputs: 1, plan: planMaxPool})
	register("AveragePool", operator{minInputs: 1, maxInputs: 1, plan: planAveragePool})
	register("GlobalMaxPool", globalPool(slices.Max[[]float32]))
	register("GlobalAveragePool", globalPool(func(x []float32) float32 { return float32(rowTotal(x) / float64(len(x))) }))
}

// planConv lays each group's windows out as columns, and multiplies its filters by them.
func planConv(n *node) step {
	x, weights, bias, channels, groups := n.in[0], n.in[1], n.optional(2), n.channelCount(), n.intAttr("group", 1)
	n.require(weights.rank() == x.rank() && groups > 0 && channels > 0 && channels%groups == 0 &&
		weights.shape[1] == channels/groups && weights.shape[0]%groups == 0,
		"cannot convolve %v with %v in %d groups", x, weights, groups)
	stated, filters := n.intsAttr("kernel_shape"), weights.shape[0]
	n.require(stated == nil || slices.Equal(stated, weights.shape[2:]), "kernel_shape %v does not fit %v", stated, weights)
	n.requireOperand("the bias", bias, filters)
	w := newSlidingWindow(n, weights.shape[2:], false)
	out := n.output(x.typ, slices.Concat([]int{x.shape[0], filters}, w.shape))
	depth, rows := channels/groups, filters/groups
	columns, k := n.scratch(x.typ, []int{depth, w.sources.size}), depth*w.taps
	n.planner.spendWork(int64(out.size) * int64(k))
	return func() error {
		for g := 0; g*rows*w.outputs < out.size; g++ {
			for c := range depth {
				src, dst := x.floats[(g*depth+c)*w.area:], columns.floats[c*w.sources.size:]
				for i, at := range w.sources.ints {
					if dst[i] = 0; at >= 0 {
						dst[i] = src[at]
					}
				}
			}
			multiply(out.floats[g*rows*w.outputs:], weights.floats[g%groups*rows*k:], columns.floats, rows, k, w.outputs)
		}
		for i := 0; bias != nil && i*w.outputs < out.size; i++ {
			row, b := out.floats[i*w.outputs:][:w.outputs], bias.floats[i%filters]
			for j := range row {
				row[j] += b
			}
		}
		return nil
	}
}

func (n *node) poolWindow() (slidingWindow, *tensor) {
	x := n.in[0]
	n.require(x.rank() > 2, "takes at least 3 dimensions, not %v", x)
	w := newSlidingWindow(n, n.intsAttr("kernel_shape"), n.intAttr("ceil_mode", 0) != 0)
	out := n.output(x.typ, slices.Concat(x.shape[:2], w.shape))
	n.planner.spendWork(int64(out.size) * int64(w.taps))
	return w, out
}

func planMaxPool(n *node) step {
	x, columnMajor := n.in[0], n.intAttr("storage_order", 0) != 0
	w, out := n.poolWindow()
	indices, steps := n.output(onnx.Int64, out.shape), strides(x.shape[2:])
	return func() error {
		for i := range out.size {
			base, best, peak := i/w.outputs*w.area, -1, math.Inf(-1)
			for tap := i % w.outputs; tap < w.sources.size; tap += w.outputs {
				if at := int(w.sources.ints[tap]); at >= 0 {
					if v := x.number(base + at); best < 0 || v > peak || math.IsNaN(v) {
						best, peak = at, v
					}
				}
			}
			if columnMajor && best >= 0 {
				turned := 0
				for axis, size := range slices.Backward(x.shape[2:]) {
					turned = turned*size + best/steps[axis]%size
				}
				best = turned
			}
			out.setNumber(i, peak)
			indices.ints[i] = int64(base + best)
		}
		return nil
	}
}

func planAveragePool(n *node) step {
	n.requireFloats()
	x, countPadding := n.in[0], n.intAttr("count_include_pad", 0) != 0
	w, out := n.poolWindow()
	return func() error {
		for i := range out.floats {
			var total, count float32
			for tap := i % w.outputs; tap < w.sources.size; tap += w.outputs {
				if at := int(w.sources.ints[tap]); at >= 0 {
					total, count = total+x.floats[i/w.outputs*w.area+at], count+1
				} else if countPadding && at == onPadding {
					count++
				}
			}
			out.floats[i] = total / count
		}
		return nil
	}
}

func globalPool(f func([]float32) float32) operator {
	return operator{minInputs: 1, maxInputs: 1, plan: func(n *node) step {
		x, channels := n.in[0], n.channelCount()
		area := product(x.shape[2:])
		n.require(area > 0, "cannot pool the empty channels of %v", x)
		out := n.output(x.typ, append([]int{x.shape[0], channels}, slices.Repeat([]int{1}, x.rank()-2)...))
		return func() error {
			for i := range out.floats {
				out.floats[i] = f(x.floats[i*area:][:area])
			}
			return nil
		}
	}}
}
