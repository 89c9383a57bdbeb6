package engine

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("Pad", rearranges(1, 4, pad, 1, 3))
	register("Trilu", rearranges(1, 2, triangle, 1))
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

func pad(n *node, x *tensor) *tensor {
	pads, mode, value := n.movedInts("pads", 11, 1), n.stringAttr("mode", "constant"), n.optional(2)
	n.require(padModes[mode] != nil, "mode %q is not supported", mode)
	if n.opset < 11 {
		value = scalarOf(x.typ, float64(n.floatAttr("value", 0)))
	} else if value == nil {
		value = scalarOf(x.typ, 0)
	}
	n.require(value.typ == x.typ && value.size == 1, "cannot pad %v with %v", x, value)
	axes := make([]int, x.rank())
	for i := range axes {
		axes[i] = i
	}
	if n.optional(3) != nil {
		axes = n.constantInts(3)
		n.axisSet(axes, x.rank())
	}
	n.require(len(pads) == 2*len(axes), "has %d pads for %d axes", len(pads), len(axes))
	for i, axis := range axes {
		if before, after := pads[i], pads[len(axes)+i]; before != 0 || after != 0 {
			x = n.padAxis(x, value, n.axis(axis, x.rank()), before, after, mode)
		}
	}
	return x
}

// padAxis crops where a pad is negative, and then pads what is left.
func (n *node) padAxis(x, value *tensor, axis, before, after int, mode string) *tensor {
	length, block, shape := x.shape[axis], product(x.shape[axis+1:]), slices.Clone(x.shape)
	n.require(min(before, after) >= -length && max(before, after) <= onnx.MaxElements, "cannot pad %v by %d and %d", x, before, after)
	first, kept, outside := max(-before, 0), length+min(before, 0)+min(after, 0), padModes[mode]
	n.require(kept > 0 || mode == "constant", "has nothing to repeat on axis %d of %v", axis, x)
	shape[axis] += before + after
	return n.derive(x.typ, shape, []*tensor{x, value}, func(out *tensor) step {
		return func() error {
			for i := range out.size / block {
				from := i%shape[axis] - max(before, 0)
				if from < 0 || from >= kept {
					from = outside(from, kept)
				}
				if from >= 0 {
					out.move(i*block, x, (i/shape[axis]*length+first+from)*block, block)
					continue
				}
				for j := range block {
					out.move(i*block+j, value, 0, 1)
				}
			}
			return nil
		}
	})
}

func triangle(n *node, x *tensor) *tensor {
	n.require(x.rank() >= 2, "takes matrices, not %v", x)
	k, upper := 0, n.flagAttr("upper", true)
	if n.optional(1) != nil {
		k = onnx.ClampInt(truncate(n.constantNumber(1)))
	}
	return n.band(x, func(diagonal int) bool { return diagonal == k || diagonal > k == upper })
}

// planOneHot leaves everything off for an index that is out of range.
func planOneHot(n *node) step {
	indices, depth, values := n.in[0], onnx.ClampInt(truncate(n.constantNumber(1))), n.in[2]
	n.require(values.size == 2, "takes an off and an on value, not %v", values)
	axis := n.axis(n.intAttr("axis", -1), indices.rank()+1)
	out := n.output(values.typ, slices.Insert(slices.Clone(indices.shape), axis, depth))
	inner := product(indices.shape[axis:])
	return func() error {
		for i := range out.size {
			index := truncate(indices.number(i/inner/depth*inner + i%inner))
			if index < 0 && n.opset >= 11 {
				index += int64(depth)
			}
			out.move(i, values, int(truth(index == int64(i/inner%depth))), 1)
		}
		return nil
	}
}
