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
		a, b := t.ints[i], t.ints[j]
		return a != b && (a > b) == largest
	}
	a, b := t.floats[i], t.floats[j]
	return !isNaN(b) && (isNaN(a) || (a != b && (a > b) == largest))
}

func isNaN(v float32) bool { return v != v } //nolint:gocritic // only NaN differs from itself

// argExtreme returns ArgMax or ArgMin. A tie goes to the first index, unless select_last_index is set.
func argExtreme(largest bool) operator {
	return operator{minInputs: 1, maxInputs: 1, plan: func(n *node) step {
		n.requireNumbers()
		x := n.in[0]
		selectLast := false
		if n.opset >= 12 {
			selectLast = n.flagAttr("select_last_index", false)
		}
		reduced := n.axisSet([]int{n.intAttr("axis", 0)}, x.rank())
		rows, width, shape := n.reducedRows(x, reduced, n.flagAttr("keepdims", true))
		out := n.output(onnx.Int64, shape)
		n.require(width > 0 || out.size == 0, "has nothing to choose from in %v", x)
		return func() error {
			for row := range out.ints {
				best := row * width
				for i := best + 1; i < (row+1)*width; i++ {
					if rows.outranks(i, best, largest) || (selectLast && !rows.outranks(best, i, largest)) {
						best = i
					}
				}
				out.ints[row] = int64(best - row*width)
			}
			return nil
		}
	}}
}

// planTopK sorts each lane, which is the elements that differ only on the axis.
// A tie goes to the lower index.
func planTopK(n *node) step {
	kIsAttribute := n.opset < 10
	n.require((len(n.in) == 1) == kIsAttribute, "k is an attribute before opset 10, and an input from then on")
	x := n.in[0]
	k := -1 // refused below, unless it is given
	if kIsAttribute {
		k = n.intAttr("k", k)
	} else if n.optional(1) != nil {
		k = n.constantInt(1)
	}
	axis := n.axis(n.intAttr("axis", -1), x.rank())
	largest := n.flagAttr("largest", true)
	n.flagAttr("sorted", true) // sorted serves for both
	length := x.shape[axis]
	inner := product(x.shape[axis+1:])
	shape := slices.Clone(x.shape)
	n.require(0 <= k && k <= length && x.typ != onnx.Uint64, "cannot take %d from axis %d of %v", k, axis, x)
	shape[axis] = k
	values := n.output(x.typ, shape)
	indices := n.output(onnx.Int64, shape)
	order := n.scratch(onnx.Int64, []int{length * min(values.size, 1)}) // one lane's positions in x
	n.planner.spendWork(int64(x.size) * int64(bits.Len(uint(length))))
	byRank := func(a, b int64) int {
		switch {
		case x.outranks(int(a), int(b), largest):
			return -1
		case x.outranks(int(b), int(a), largest):
			return 1
		}
		return int(a - b)
	}
	return func() error {
		for lane := range values.size / k {
			outer := lane / inner
			within := lane % inner
			for i := range order.ints {
				order.ints[i] = int64((outer*length+i)*inner + within)
			}
			slices.SortFunc(order.ints, byRank)
			for i, from := range order.ints[:k] {
				at := (outer*k+i)*inner + within
				values.copyFrom(at, x, int(from), 1)
				indices.ints[at] = int64(int(from) / inner % length)
			}
		}
		return nil
	}
}

func planCumSum(n *node) step {
	x := n.in[0]
	axis := n.axis(n.constantInt(1), x.rank())
	exclusive := n.flagAttr("exclusive", false)
	reverse := n.flagAttr("reverse", false)
	length := x.shape[axis]
	inner := product(x.shape[axis+1:])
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

// runningSums sums along each lane of length elements that lie inner apart.
func runningSums[T element](dst, src []T, length, inner int, exclusive, reverse bool) {
	for lane := range len(src) / length {
		at := lane/inner*length*inner + lane%inner
		jump := inner
		if reverse {
			at += (length - 1) * inner
			jump = -inner
		}
		var sum T
		for range length {
			dst[at] = sum
			sum += src[at]
			if !exclusive {
				dst[at] = sum
			}
			at += jump
		}
	}
}
