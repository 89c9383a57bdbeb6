package engine

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

func init() {
	register("Tanh", unary(kernel.Tanh, nil))
	register("Sigmoid", unary(kernel.Sigmoid, nil))
	register("Exp", unary(kernel.Exp, nil))
	register("Softplus", unary(each(softplus), nil))
	register("Sqrt", unary(each(math.Sqrt), nil))
	register("Relu", unary(kernel.Relu, func(x int64) int64 { return max(x, 0) }))
	register("Neg", unary(negate, func(x int64) int64 { return -x }))
}

// unary returns an operator that maps each element; with ints nil, floats only.
func unary(floats func(dst, src []float32), ints func(int64) int64) operator {
	return operator{minInputs: 1, maxInputs: 1, plan: func(n *node) step {
		x := n.in[0]
		if ints == nil || x.typ.IsFloat() {
			return n.planActivation(floats)
		}
		out := n.output(n.requireNumbers(), x.shape)
		return func() error {
			for i, v := range x.ints {
				out.ints[i] = out.typ.Wrap(ints(v))
			}
			return nil
		}
	}}
}

// planActivation makes the node's step a map of its first input. It may be fused
// onto a dense layer, so f must allow dst to be src.
func (n *node) planActivation(f func(dst, src []float32)) step {
	x := n.in[0]
	out := n.output(n.requireFloats(), x.shape)
	n.activation = f
	return func() error {
		f(out.floats, x.floats)
		return nil
	}
}

// each lifts a function that has no kernel to slices.
func each(f func(float64) float64) func(dst, src []float32) {
	return func(dst, src []float32) {
		for i, v := range src {
			dst[i] = float32(f(float64(v)))
		}
	}
}

// softplus is log(1+eˣ), in a form that cannot overflow.
func softplus(x float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) }

func negate(dst, src []float32) {
	for i, v := range src {
		dst[i] = -v
	}
}
