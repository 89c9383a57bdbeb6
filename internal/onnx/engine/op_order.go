package engine

import (
	"math/bits"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("ArgMax", argExtreme(true))
	register("ArgMin", argExtreme(false))
	register("TopK", operator{minInputs: 1, maxInputs: 2, shapeInputs: []int{1}, plan: planTopK})
	register("CumSum", operator{minInputs: 2, maxInputs: 2, shapeInputs: []int{1}, plan: planCumSum})
}

// outranks reports whether element i comes strictly before element j. NaN comes
// first in either direction, so that it is never hidden.
func (t *tensor) outranks(i, j int, largest bool) bool {
	if t.ints != nil {
		return t.ints[i] != t.ints[j] && t.ints[i] > t.ints[j] == largest
	}
	a, b := t.floats[i], t.floats[j]
	return b == b && (a != a || a != b && a > b == largest) //nolint:gocritic // only NaN differs from itself
}

func argExtreme(largest bool) operator {
	return operator{minInputs: 1, maxInputs: 1, plan: func(n *node) step {
		n.requireNumbers()
		x, last := n.in[0], n.opset >= 12 && n.flagAttr("select_last_index", false)
		rows, width, shape := n.reducedRows(x, n.axisSet([]int{n.intAttr("axis", 0)}, x.rank()), n.flagAttr("keepdims", true))
		out := n.output(onnx.Int64, shape)
		n.require(width > 0 || out.size == 0, "has nothing to choose from in %v", x)
		return func() error {
			for row := range out.ints {
				best := row * width
				for i := best + 1; i < (row+1)*width; i++ {
					if rows.outranks(i, best, largest) || last && !rows.outranks(best, i, largest) {
						best = i
					}
				}
				out.ints[row] = int64(best - row*width)
			}
			return nil
		}
	}}
}

func planTopK(n *node) step {
	n.require(len(n.in) == 1 == (n.opset < 10), "k is an attribute before opset 10, and an input from then on")
	x, k := n.in[0], -1
	if n.opset < 10 {
		k = n.intAttr("k", k)
	} else if n.optional(1) != nil {
		k = onnx.ClampInt(truncate(n.constantNumber(1)))
	}
	axis, largest := n.axis(n.intAttr("axis", -1), x.rank()), n.flagAttr("largest", true)
	n.flagAttr("sorted", true) // sorted serves for both
	length, inner, shape := x.shape[axis], product(x.shape[axis+1:]), slices.Clone(x.shape)
	n.require(0 <= k && k <= length && x.typ != onnx.Uint64, "cannot take %d from axis %d of %v", k, axis, x)
	shape[axis] = k
	values, indices := n.output(x.typ, shape), n.output(onnx.Int64, shape)
	order := n.scratch(onnx.Int64, []int{length * min(values.size, 1)})
	n.planner.spendWork(int64(x.size) * int64(bits.Len(uint(length))))
	before := func(a, b int64) int {
		if rank := truth(x.outranks(int(b), int(a), largest)) - truth(x.outranks(int(a), int(b), largest)); rank != 0 {
			return int(rank)
		}
		return int(a - b)
	}
	return func() error {
		for lane := range values.size / k {
			outer, within := lane/inner, lane%inner
			for i := range order.ints {
				order.ints[i] = int64((outer*length+i)*inner + within)
			}
			slices.SortFunc(order.ints, before)
			for i, from := range order.ints[:k] {
				at := (outer*k+i)*inner + within
				values.move(at, x, int(from), 1)
				indices.ints[at] = int64(int(from) / inner % length)
			}
		}
		return nil
	}
}

func planCumSum(n *node) step {
	x := n.in[0]
	axis := n.axis(onnx.ClampInt(truncate(n.constantNumber(1))), x.rank())
	exclusive, reverse := n.flagAttr("exclusive", false), n.flagAttr("reverse", false)
	length, inner := x.shape[axis], product(x.shape[axis+1:])
	out := n.output(x.typ, x.shape)
	return func() error {
		runningSums(out.floats, x.floats, length, inner, exclusive, reverse)
		runningSums(out.ints, x.ints, length, inner, exclusive, reverse)
		for i, v := range out.ints {
			out.ints[i] = out.typ.Wrap(v)
		}
		return nil
	}
}

func runningSums[T element](dst, src []T, length, inner int, exclusive, reverse bool) {
	for lane := range len(src) / length {
		at, jump := lane/inner*length*inner+lane%inner, inner
		if reverse {
			at, jump = at+(length-1)*inner, -inner
		}
		var sum T
		for range length {
			dst[at] = sum
			if sum += src[at]; !exclusive {
				dst[at] = sum
			}
			at += jump
		}
	}
}
