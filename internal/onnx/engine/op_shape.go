package engine

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("Flatten", operator{minInputs: 1, maxInputs: 1, plan: aliasOf(flatten)})
	register("Squeeze", operator{minInputs: 1, maxInputs: 2, shapeInputs: []int{1}, plan: aliasOf(squeeze)})
	register("Unsqueeze", operator{minInputs: 1, maxInputs: 2, shapeInputs: []int{1}, plan: aliasOf(unsqueeze)})
	register("Expand", operator{minInputs: 2, maxInputs: 2, shapeInputs: []int{1}, plan: aliasOf(expandTo)})
	register("Tile", operator{minInputs: 2, maxInputs: 2, shapeInputs: []int{1}, plan: aliasOf(tile)})
	register("Slice", operator{minInputs: 1, maxInputs: 5, shapeInputs: []int{1, 2, 3, 4}, plan: aliasOf(slice)})
	register("Dropout", operator{minInputs: 1, maxInputs: 3, shapeInputs: []int{2}, plan: planDropout})
}

// aliasOf returns the plan of an operator whose one output is the tensor that f
// makes of its first input: a view, a strided copy or the like.
func aliasOf(f func(n *node, x *tensor) *tensor) func(n *node) step {
	return func(n *node) step {
		n.alias(f(n, n.in[0]))
		return nil
	}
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

// squeeze removes the listed axes, or with no list every axis of size 1.
func squeeze(n *node, x *tensor) *tensor {
	axes := n.intsAttrOrInput("axes", 13, 1)
	var shape []int
	for axis, listed := range n.axisSet(axes, x.rank()) {
		size := x.shape[axis]
		n.require(!listed || size == 1, "cannot squeeze axis %d of %v", axis, x)
		removed := listed || (len(axes) == 0 && size == 1)
		if !removed {
			shape = append(shape, size)
		}
	}
	return n.view(x, shape)
}

func unsqueeze(n *node, x *tensor) *tensor {
	axes := n.intsAttrOrInput("axes", 13, 1)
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

// tile repeats one axis at a time, as a strided copy with a step of zero.
func tile(n *node, x *tensor) *tensor {
	repeats := n.constantInts(1)
	n.require(len(repeats) == x.rank(), "has %d repeats for %v", len(repeats), x)
	for axis, count := range repeats {
		shape := slices.Clone(x.shape)
		outer := product(shape[:axis])
		inner := product(shape[axis:])
		n.require(count >= 0 && count <= onnx.MaxElements/max(shape[axis], 1), "cannot repeat %v %d times", x, count)
		shape[axis] *= count
		repeated := n.strided(x, []int{outer, count, inner}, []int{inner, 0, 1}, 0)
		x = n.view(repeated, shape)
	}
	return x
}

// slice calls the standard's steps jumps, to tell them from the steps of a strided copy.
func slice(n *node, x *tensor) *tensor {
	starts := n.intsAttrOrInput("starts", 10, 1)
	ends := n.intsAttrOrInput("ends", 10, 2)
	axes := n.intsAttrOrInput("axes", 10, 3)
	jumps := n.intsAttrOrInput("steps", 10, 4)
	n.require(starts != nil && ends != nil, "starts and ends are required")
	n.require(len(starts) <= x.rank(), "has %d starts for %v", len(starts), x)
	if axes == nil {
		axes = allAxes(len(starts))
	}
	if jumps == nil {
		jumps = ones(len(starts))
	}
	n.require(len(ends) == len(starts) && len(axes) == len(starts) && len(jumps) == len(starts),
		"starts, ends, axes and steps differ in length")
	n.axisSet(axes, x.rank()) // refuses an axis that is listed twice
	shape := slices.Clone(x.shape)
	steps := strides(x.shape)
	offset := 0
	for i, axis := range axes {
		axis = n.axis(axis, x.rank())
		length := shape[axis]
		jump := min(max(jumps[i], -length-1), length+1) // longer ones take the same elements
		n.require(jump != 0, "a step is zero")
		start := clampIndex(starts[i], length, 0, length)
		if jump > 0 {
			end := clampIndex(ends[i], length, 0, length)
			shape[axis] = max(0, ceilDiv(end-start, jump))
		} else {
			start = min(start, length-1)
			end := clampIndex(ends[i], length, -1, length-1)
			shape[axis] = max(0, ceilDiv(start-end, -jump))
		}
		offset += start * steps[axis]
		steps[axis] *= jump
	}
	return n.strided(x, shape, steps, offset)
}

// planDropout drops nothing, as in inference.
func planDropout(n *node) step {
	x := n.in[0]
	maskType := onnx.Bool
	// These attributes matter only in training.
	if n.opset < 12 {
		n.floatAttr("ratio", 0)
	} else {
		n.intAttr("seed", 0)
	}
	if n.opset < 10 {
		maskType = x.typ
	}
	training := n.optional(2) != nil && n.constantNumber(2) != 0
	n.require(!training, "is in training mode; export the model in evaluation mode")
	n.alias(x)
	if len(n.source.Outputs) > 1 {
		n.alias(n.expand(scalarOf(maskType, 1), x.shape))
	}
	return nil
}
