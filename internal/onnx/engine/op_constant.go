package engine

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("Constant", operator{plan: planConstant})
	register("ConstantOfShape", operator{minInputs: 1, maxInputs: 1, shapeInputs: []int{0}, plan: planConstantOfShape})
	register("Shape", operator{minInputs: 1, maxInputs: 1, plan: planShape})
	register("Size", operator{minInputs: 1, maxInputs: 1, plan: planSize})
	register("Range", operator{minInputs: 3, maxInputs: 3, shapeInputs: []int{0, 1, 2}, plan: planRange})
	register("EyeLike", operator{minInputs: 1, maxInputs: 1, plan: planEyeLike})
}

func planConstant(n *node) step {
	n.require(len(n.source.Attributes) == 1, "needs exactly one attribute, its value")
	value := constantValue(n)
	n.require(value != nil, "attribute %q holds no dense tensor of numbers", n.source.Attributes[0].Name)
	n.alias(constantTensor(value))
	return nil
}

// constantValue returns what a Constant node holds, or nil if that is sparse or text.
func constantValue(n *node) *onnx.Tensor {
	if a := n.attribute("value", onnx.KindTensor); a != nil {
		return a.Tensor
	}
	if a := n.attribute("value_float", onnx.KindFloat); a != nil {
		return &onnx.Tensor{Type: onnx.Float, Floats: []float32{a.Float}}
	}
	if a := n.attribute("value_floats", onnx.KindFloats); a != nil {
		return &onnx.Tensor{Type: onnx.Float, Shape: []int{len(a.Floats)}, Floats: a.Floats}
	}
	if a := n.attribute("value_int", onnx.KindInt); a != nil {
		return &onnx.Tensor{Type: onnx.Int64, Ints: []int64{a.Int}}
	}
	if a := n.attribute("value_ints", onnx.KindInts); a != nil {
		return &onnx.Tensor{Type: onnx.Int64, Shape: []int{len(a.Ints)}, Ints: a.Ints}
	}
	return nil
}

func planConstantOfShape(n *node) step {
	value := scalarOf(onnx.Float, 0)
	if a := n.attribute("value", onnx.KindTensor); a != nil {
		n.require(a.Tensor != nil, `attribute "value" is empty`)
		value = n.view(constantTensor(a.Tensor), nil)
	}
	n.alias(n.expand(value, n.constantInts(0)))
	return nil
}

func planShape(n *node) step {
	shape := n.in[0].shape
	if n.opset >= 15 {
		rank := len(shape)
		start := clampIndex(n.intAttr("start", 0), rank, 0, rank)
		end := clampIndex(n.intAttr("end", rank), rank, start, rank)
		shape = shape[start:end]
	}
	sizes := make([]int64, len(shape))
	for i, size := range shape {
		sizes[i] = int64(size)
	}
	n.alias(constantTensor(&onnx.Tensor{Type: onnx.Int64, Shape: []int{len(sizes)}, Ints: sizes}))
	return nil
}

func planSize(n *node) step {
	n.alias(scalarOf(onnx.Int64, float64(n.in[0].size)))
	return nil
}

func planRange(n *node) step {
	typ := n.requireNumbers()
	if n.opset >= 27 {
		stash := n.typeAttr("stash_type", onnx.Float)
		n.require(typ != onnx.Float16 || stash == onnx.Float || stash == onnx.Double,
			"attribute %q is %v, but a range of float16 is counted in float32", "stash_type", stash)
	}
	start := n.constantNumber(0)
	limit := n.constantNumber(1)
	delta := n.constantNumber(2)
	count := max(math.Ceil((limit-start)/delta), 0)
	n.require(delta != 0 && count <= onnx.MaxElements,
		"cannot count from %v to %v by %v within the limit of %d elements", start, limit, delta, onnx.MaxElements)
	out := n.output(typ, []int{int(count)})
	return func() error {
		for i := range out.floats {
			out.setNumber(i, start+float64(i)*delta)
		}
		// Integers are counted as integers, since float64 would round large ones.
		for i := range out.ints {
			out.ints[i] = n.in[0].ints[0] + int64(i)*n.in[2].ints[0]
		}
		return nil
	}
}

func planEyeLike(n *node) step {
	x := n.in[0]
	k := n.intAttr("k", 0)
	n.require(x.rank() == 2, "takes a matrix, not %v", x)
	one := scalarOf(n.typeAttr("dtype", x.typ), 1)
	n.alias(n.band(n.expand(one, x.shape), func(diagonal int) bool { return diagonal == k }))
	return nil
}

// band returns x with zeros off the diagonals to keep. They are numbered by column minus row.
func (n *node) band(x *tensor, keep func(diagonal int) bool) *tensor {
	rows, columns := x.shape[x.rank()-2], x.shape[x.rank()-1]
	zero := scalarOf(x.typ, 0)
	return n.derive(x.typ, x.shape, []*tensor{x}, func(out *tensor) step {
		return func() error {
			for i := range out.size {
				row := i / columns % rows
				column := i % columns
				if keep(column - row) {
					out.copyFrom(i, x, i, 1)
				} else {
					out.copyFrom(i, zero, 0, 1)
				}
			}
			return nil
		}
	})
}
