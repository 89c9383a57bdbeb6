package engine

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

func init() {
	register("Softmax", alongAxis(softmaxRow))
	register("LogSoftmax", alongAxis(logSoftmaxRow))
	register("Hardmax", alongAxis(hardmaxRow))
}

// alongAxis is the Softmax family. Before opset 13, a row is all the axes from the given one on.
func alongAxis(f func(dst, src []float32)) operator {
	return operator{minInputs: 1, maxInputs: 1, plan: func(n *node) step {
		x := n.in[0]
		if n.opset < 13 {
			axis := n.axis(n.intAttr("axis", 1), x.rank())
			return n.mapLanes(product(x.shape[axis:]), 1, f)
		}
		axis := n.axis(n.intAttr("axis", -1), x.rank())
		return n.mapLanes(x.shape[axis], product(x.shape[axis+1:]), f)
	}}
}

// mapLanes plans f, which must work in place, over each run of length elements
// that lie stride apart in the first input.
func (n *node) mapLanes(length, stride int, f func(dst, src []float32)) step {
	x := n.in[0]
	out := n.output(n.requireFloats(), x.shape)
	lane := n.scratch(x.typ, []int{min(length, x.size)})
	return func() error {
		for at := 0; at < x.size; at += length * stride {
			if stride == 1 {
				f(out.floats[at:][:length], x.floats[at:][:length])
				continue
			}
			for first := at; first < at+stride; first++ {
				for i := range length {
					lane.floats[i] = x.floats[first+i*stride]
				}
				f(lane.floats, lane.floats)
				for i, v := range lane.floats {
					out.floats[first+i*stride] = v
				}
			}
		}
		return nil
	}
}

// subtractPeak makes the largest element zero, so that no exponential overflows.
func subtractPeak(dst, src []float32) {
	peak := slices.Max(src)
	for i, v := range src {
		dst[i] = v - peak
	}
}

func softmaxRow(dst, src []float32) {
	subtractPeak(dst, src)
	kernel.Exp(dst, dst)
	scale := float32(1 / rowTotal(dst))
	for i := range dst {
		dst[i] *= scale
	}
}

func logSoftmaxRow(dst, src []float32) {
	subtractPeak(dst, src)
	total := 0.0
	for _, v := range dst {
		total += math.Exp(float64(v))
	}
	shift := float32(math.Log(total))
	for i := range dst {
		dst[i] -= shift
	}
}

// hardmaxRow marks the first largest element. A NaN spoils the whole row.
func hardmaxRow(dst, src []float32) {
	peak := slices.Max(src)
	first := slices.Index(src, peak)
	if first < 0 { // the peak is NaN
		subtractPeak(dst, src)
		return
	}
	clear(dst)
	dst[first] = 1
}
