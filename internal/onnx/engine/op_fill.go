package engine

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("Pad", operator{minInputs: 1, maxInputs: 4, shapeInputs: []int{1, 3}, plan: aliasOf(pad)})
	register("Trilu", operator{minInputs: 1, maxInputs: 2, shapeInputs: []int{1}, plan: aliasOf(trilu)})
	register("OneHot", operator{minInputs: 3, maxInputs: 3, shapeInputs: []int{1}, plan: planOneHot})
}

// padModes map a position outside an axis to the one that it copies, or to -1 for the constant.
var padModes = map[string]func(i, length int) int{
	"constant": func(int, int) int { return -1 },
	"edge":     func(i, length int) int { return min(max(i, 0), length-1) },
	"wrap":     func(i, length int) int { return (i%length + length) % length },
	"reflect": func(i, length int) int {
		period := max(2*length-2, 1)
		i = max(i, -i) % period
		return min(i, period-i)
	},
}

// pad pads one axis at a time. The pads list every axis's start, and then every axis's end.
func pad(n *node, x *tensor) *tensor {
	pads := n.intsAttrOrInput("pads", 11, 1)
	mode := n.stringAttr("mode", "constant")
	value := n.optional(2)
	n.require(padModes[mode] != nil, "mode %q is not supported", mode)
	if n.opset < 11 {
		value = scalarOf(x.typ, float64(n.floatAttr("value", 0)))
	} else if value == nil {
		value = scalarOf(x.typ, 0)
	}
	n.require(value.typ == x.typ && value.size == 1, "cannot pad %v with %v", x, value)
	axes := allAxes(x.rank())
	if n.optional(3) != nil {
		axes = n.constantInts(3)
		n.axisSet(axes, x.rank()) // refuses an axis that is listed twice
	}
	n.require(len(pads) == 2*len(axes), "has %d pads for %d axes", len(pads), len(axes))
	for i, axis := range axes {
		before, after := pads[i], pads[len(axes)+i]
		if before != 0 || after != 0 {
			x = n.padAxis(x, value, n.axis(axis, x.rank()), before, after, mode)
		}
	}
	return x
}

// padAxis crops where a pad is negative, and then pads what is left.
func (n *node) padAxis(x, value *tensor, axis, before, after int, mode string) *tensor {
	length := x.shape[axis]
	block := product(x.shape[axis+1:]) // elements at each position on the axis
	inRange := min(before, after) >= -length && max(before, after) <= onnx.MaxElements
	n.require(inRange, "cannot pad %v by %d and %d", x, before, after)
	firstKept := max(-before, 0)
	kept := length + min(before, 0) + min(after, 0)
	outside := padModes[mode]
	n.require(kept > 0 || mode == "constant", "has nothing to repeat on axis %d of %v", axis, x)
	shape := slices.Clone(x.shape)
	shape[axis] += before + after
	return n.derive(x.typ, shape, []*tensor{x, value}, func(out *tensor) step {
		return func() error {
			for i := range out.size / block {
				from := i%shape[axis] - max(before, 0)
				if from < 0 || from >= kept {
					from = outside(from, kept)
				}
				if from >= 0 {
					outer := i / shape[axis]
					out.copyFrom(i*block, x, (outer*length+firstKept+from)*block, block)
					continue
				}
				for j := range block {
					out.copyFrom(i*block+j, value, 0, 1)
				}
			}
			return nil
		}
	})
}

// trilu keeps diagonal k of each matrix, and what lies above it or below it.
func trilu(n *node, x *tensor) *tensor {
	n.require(x.rank() >= 2, "takes matrices, not %v", x)
	k := 0
	upper := n.flagAttr("upper", true)
	if n.optional(1) != nil {
		k = n.constantInt(1)
	}
	if upper {
		return n.band(x, func(diagonal int) bool { return diagonal >= k })
	}
	return n.band(x, func(diagonal int) bool { return diagonal <= k })
}

// planOneHot leaves everything off for an index that is out of range.
func planOneHot(n *node) step {
	indices := n.in[0]
	depth := n.constantInt(1)
	values := n.in[2]
	n.require(values.size == 2, "takes an off and an on value, not %v", values)
	axis := n.axis(n.intAttr("axis", -1), indices.rank()+1)
	out := n.output(values.typ, slices.Insert(slices.Clone(indices.shape), axis, depth))
	inner := product(indices.shape[axis:])
	return func() error {
		for i := range out.size {
			outer := i / inner / depth
			class := i / inner % depth
			index := truncate(indices.number(outer*inner + i%inner))
			if index < 0 && n.opset >= 11 {
				index += int64(depth)
			}
			on := boolToInt(index == int64(class))
			out.copyFrom(i, values, int(on), 1)
		}
		return nil
	}
}
