package engine

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("Flatten", rearranges(1, 1, flatten))
	register("Squeeze", rearranges(1, 2, squeeze, 1))
	register("Unsqueeze", rearranges(1, 2, unsqueeze, 1))
	register("Expand", rearranges(2, 2, expandTo, 1))
	register("Tile", rearranges(2, 2, tile, 1))
	register("Slice", rearranges(1, 5, slice, 1, 2, 3, 4))
	register("Dropout", operator{minInputs: 1, maxInputs: 3, shapeInputs: []int{2}, plan: planDropout})
}

// rearranges returns an operator whose output is a view or a strided copy of its first input.
func rearranges(minInputs, maxInputs int, f func(n *node, x *tensor) *tensor, shapeInputs ...int) operator {
	return operator{minInputs: minInputs, maxInputs: maxInputs, shapeInputs: shapeInputs, plan: func(n *node) step {
		n.alias(f(n, n.in[0]))
		return nil
	}}
}

// axisSet resolves a list of axes, and reports for each axis of that rank whether it is listed.
func (n *node) axisSet(axes []int, rank int) []bool {
	listed := make([]bool, rank)
	for _, axis := range axes {
		axis = n.axis(axis, rank)
		n.require(!listed[axis], "axis %d is listed twice", axis)
		listed[axis] = true
	}
	return listed
}

// clampIndex resolves an index that may count from the end, and holds it between low and high.
func clampIndex(index, length, low, high int) int {
	if index < 0 {
		index += length
	}
	return min(max(index, low), high)
}

func flatten(n *node, x *tensor) *tensor {
	axis := n.intAttr("axis", 1)
	if axis != x.rank() {
		axis = n.axis(axis, x.rank())
	}
	return n.view(x, []int{product(x.shape[:axis]), product(x.shape[axis:])})
}

func squeeze(n *node, x *tensor) *tensor {
	axes := n.movedInts("axes", 13, 1)
	var shape []int
	for axis, listed := range n.axisSet(axes, x.rank()) {
		size := x.shape[axis]
		n.require(!listed || size == 1, "cannot squeeze axis %d of %v", axis, x)
		if size != 1 || !listed && len(axes) > 0 {
			shape = append(shape, size)
		}
	}
	return n.view(x, shape)
}

func unsqueeze(n *node, x *tensor) *tensor {
	axes := n.movedInts("axes", 13, 1)
	n.require(axes != nil, "the axes are required")
	n.require(len(axes) <= onnx.MaxRank, "too large: the limit is %d dimensions", onnx.MaxRank)
	shape := slices.Clone(x.shape)
	for axis, listed := range n.axisSet(axes, x.rank()+len(axes)) {
		if listed {
			shape = slices.Insert(shape, axis, 1)
		}
	}
	return n.view(x, shape)
}

func expandTo(n *node, x *tensor) *tensor {
	return n.expand(x, n.broadcastShape(x.shape, n.constantInts(1)))
}

func tile(n *node, x *tensor) *tensor {
	repeats := n.constantInts(1)
	n.require(len(repeats) == x.rank(), "has %d repeats for %v", len(repeats), x)
	for axis, count := range repeats {
		shape := slices.Clone(x.shape)
		outer, inner := product(shape[:axis]), product(shape[axis:])
		n.require(count >= 0 && count <= onnx.MaxElements/max(shape[axis], 1), "cannot repeat %v %d times", x, count)
		shape[axis] *= count
		x = n.view(n.strided(x, []int{outer, count, inner}, []int{inner, 0, 1}, 0), shape)
	}
	return x
}

func slice(n *node, x *tensor) *tensor {
	starts, ends := n.movedInts("starts", 10, 1), n.movedInts("ends", 10, 2)
	axes, jumps := n.movedInts("axes", 10, 3), n.movedInts("steps", 10, 4)
	n.require(starts != nil && ends != nil, "starts and ends are required")
	n.require(len(starts) <= x.rank(), "has %d starts for %v", len(starts), x)
	if axes == nil {
		for axis := range starts {
			axes = append(axes, axis)
		}
	}
	if jumps == nil {
		jumps = slices.Repeat([]int{1}, len(starts))
	}
	n.require(len(ends) == len(starts) && len(axes) == len(starts) && len(jumps) == len(starts),
		"starts, ends, axes and steps differ in length")
	n.axisSet(axes, x.rank())
	shape, steps, offset := slices.Clone(x.shape), strides(x.shape), 0
	for i, axis := range axes {
		axis = n.axis(axis, x.rank())
		length := shape[axis]
		jump := min(max(jumps[i], -length-1), length+1) // longer ones take the same elements
		n.require(jump != 0, "a step is zero")
		start := clampIndex(starts[i], length, 0, length)
		shape[axis] = max(0, (clampIndex(ends[i], length, 0, length)-start+jump-1)/jump)
		if jump < 0 {
			start = min(start, length-1)
			shape[axis] = max(0, (clampIndex(ends[i], length, -1, length-1)-start+jump+1)/jump)
		}
		offset += start * steps[axis]
		steps[axis] *= jump
	}
	return n.strided(x, shape, steps, offset)
}

// planDropout drops nothing, as in inference.
func planDropout(n *node) step {
	x, mask := n.in[0], onnx.Bool
	if n.opset < 12 {
		n.floatAttr("ratio", 0)
	} else {
		n.intAttr("seed", 0)
	}
	if n.opset < 10 {
		mask = x.typ
	}
	n.require(n.optional(2) == nil || n.constantNumber(2) == 0, "is in training mode; export the model in evaluation mode")
	n.alias(x)
	if len(n.source.Outputs) > 1 {
		n.alias(n.expand(scalarOf(mask, 1), x.shape))
	}
	return nil
}
