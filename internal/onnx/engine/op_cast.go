package engine

import "github.com/surefoot-robotics/surefoot/internal/onnx"

func init() {
	register("Cast", operator{minInputs: 1, maxInputs: 1, plan: func(n *node) step {
		n.requireAttr("to")
		return planCast(n, n.typeAttr("to", onnx.Undefined))
	}})
	register("CastLike", operator{minInputs: 2, maxInputs: 2, plan: func(n *node) step {
		return planCast(n, n.in[1].typ)
	}})
}

func planCast(n *node, to onnx.Type) step {
	n.intAttr("saturate", 1) // matters to 8-bit floats only
	if n.opset >= 24 {
		n.choiceAttr("round_mode", "up", "down", "nearest") // matters to float8e8m0 only
	}
	n.alias(n.cast(n.in[0], to))
	return nil
}

// cast returns x with another element type. Between integer types it avoids
// float64, which would round large values.
func (n *node) cast(x *tensor, to onnx.Type) *tensor {
	if x.typ == to {
		return x
	}
	return n.derive(to, x.shape, []*tensor{x}, func(out *tensor) step {
		if x.typ.IsInt() && to.IsInt() {
			return func() error {
				for i, v := range x.ints {
					out.ints[i] = to.Wrap(v)
				}
				return nil
			}
		}
		return func() error {
			for i := range out.size {
				out.setNumber(i, x.number(i))
			}
			return nil
		}
	})
}
