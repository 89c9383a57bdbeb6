package engine

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("Identity", operator{minInputs: 1, maxInputs: 1, plan: planIdentity})
	register("Reshape", operator{minInputs: 2, maxInputs: 2, shapeInputs: []int{1}, plan: planReshape})
	register("Transpose", operator{minInputs: 1, maxInputs: 1, plan: planTranspose})
	register("Concat", operator{minInputs: 1, maxInputs: variadic, plan: planConcat})
	register("Split", operator{minInputs: 1, maxInputs: 2, shapeInputs: []int{1}, plan: planSplit})
}

func planIdentity(n *node) step {
	n.alias(n.in[0])
	return nil
}

// planReshape reads 0 as the input's size on that axis, and -1 as whatever is left.
func planReshape(n *node) step {
	x := n.in[0]
	shape := n.constantInts(1)
	allowZero := false
	if n.opset >= 14 {
		allowZero = n.flagAttr("allowzero", false)
	}
	if !allowZero {
		for axis, size := range shape {
			if size == 0 {
				n.require(axis < x.rank(), "cannot reshape %v to %v", x, n.in[1].ints)
				shape[axis] = x.shape[axis]
			}
		}
	}
	if free := slices.Index(shape, -1); free >= 0 {
		shape[free] = 1
		known, err := onnx.Size(shape)
		n.require(err == nil && known > 0 && x.size%known == 0, "cannot reshape %v to %v", x, n.in[1].ints)
		shape[free] = x.size / known
	}
	n.alias(n.view(x, shape))
	return nil
}

func planTranspose(n *node) step {
	x := n.in[0]
	order := n.intsAttr("perm")
	axes := allAxes(x.rank())
	if order == nil {
		order = slices.Clone(axes)
		slices.Reverse(order)
	}
	sorted := slices.Sorted(slices.Values(order))
	n.require(slices.Equal(sorted, axes), "perm %v is no order of the axes of %v", order, x)
	n.alias(n.permute(x, order...))
	return nil
}

func planConcat(n *node) step {
	n.requireAttr("axis")
	typ := n.requireSameType()
	parts := n.in
	first := parts[0]
	axis := n.axis(n.intAttr("axis", 0), first.rank())
	shape := slices.Clone(first.shape)
	shape[axis] = 0
	for _, t := range parts {
		same := t.rank() == first.rank() &&
			slices.Equal(t.shape[:axis], shape[:axis]) && slices.Equal(t.shape[axis+1:], shape[axis+1:])
		n.require(same, "cannot join %v and %v on axis %d", first, t, axis)
		shape[axis] += t.shape[axis]
		n.require(shape[axis] <= onnx.MaxElements, "too large: the limit is %d elements", onnx.MaxElements)
	}
	parts = slices.DeleteFunc(slices.Clone(parts), func(t *tensor) bool { return t.size == 0 })
	if len(parts) == 1 {
		n.alias(parts[0])
		return nil
	}
	out := n.output(typ, shape)
	rows := product(shape[:axis]) // seen as matrices of this height, the parts lie side by side
	return func() error {
		at := 0
		for _, t := range parts {
			placeColumns(out.floats, t.floats, rows, at)
			placeColumns(out.ints, t.ints, rows, at)
			at += t.size / rows
		}
		return nil
	}
}

// placeColumns copies the matrix src into the wider dst, from column at.
func placeColumns[T any](dst, src []T, rows, at int) {
	if len(src) == 0 {
		return
	}
	wide := len(dst) / rows
	narrow := len(src) / rows
	for row := range rows {
		copy(dst[row*wide+at:], src[row*narrow:][:narrow])
	}
}

func planSplit(n *node) step {
	x := n.in[0]
	count := len(n.source.Outputs)
	n.require(count > 0, "has no outputs")
	axis := n.axis(n.intAttr("axis", 0), x.rank())
	length := x.shape[axis]
	sizes := n.intsAttrOrInput("split", 13, 1)
	if len(sizes) == 0 {
		sizes = equalSplit(n, axis, count)
	}
	n.require(len(sizes) == count, "has %d sizes for %d outputs", len(sizes), count)
	const mismatch = "sizes %v do not add up to axis %d of %v"
	steps := strides(x.shape)
	start := 0
	for _, size := range sizes {
		n.require(0 <= size && size <= length-start, mismatch, sizes, axis, x)
		shape := slices.Clone(x.shape)
		shape[axis] = size
		n.alias(n.strided(x, shape, steps, start*steps[axis]))
		start += size
	}
	n.require(start == length, mismatch, sizes, axis, x)
	return nil
}

// equalSplit returns the sizes of count equal parts of the axis. With num_outputs,
// from opset 18, the last part may be smaller than the others.
func equalSplit(n *node, axis, count int) (sizes []int) {
	x := n.in[0]
	length := x.shape[axis]
	if n.opset >= 18 && n.hasAttr("num_outputs") {
		n.require(n.intAttr("num_outputs", 0) == count, "num_outputs is not its %d outputs", count)
	} else {
		n.require(length%count == 0, "cannot split axis %d of %v into %d equal parts", axis, x, count)
	}
	part := ceilDiv(length, count)
	for i := range count {
		sizes = append(sizes, max(0, min(part, length-i*part)))
	}
	return sizes
}
