package engine

import (
	"errors"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

func init() {
	register("Add", addition.binary())
	register("Sub", subtraction.binary())
	register("Mul", multiplication.binary())
	register("Div", division.binary())
	register("Sum", addition.variadic())
	register("Min", minimum.variadic())
	register("Max", maximum.variadic())
}

var (
	addition       = arithmetic{floats: kernel.Add, ints: func(a, b int64) int64 { return a + b }}
	subtraction    = arithmetic{floats: kernel.Sub, ints: func(a, b int64) int64 { return a - b }}
	multiplication = arithmetic{floats: kernel.Mul, ints: func(a, b int64) int64 { return a * b }}
	division       = arithmetic{floats: kernel.Div, ints: func(a, b int64) int64 { return a / b }, divides: true}
	minimum        = arithmetic{floats: minFloats, ints: func(a, b int64) int64 { return min(a, b) }}
	maximum        = arithmetic{floats: maxFloats, ints: func(a, b int64) int64 { return max(a, b) }}
)

var errDivideByZero = errors.New("integer division by zero")

// arithmetic combines tensors of one type, from the left, with broadcasting.
type arithmetic struct {
	floats  func(dst, a, b []float32) // dst may be a
	ints    func(a, b int64) int64
	divides bool // an integer b must not be zero
}

func (f arithmetic) binary() operator { return operator{minInputs: 2, maxInputs: 2, plan: f.plan} }

func (f arithmetic) variadic() operator {
	return operator{minInputs: 1, maxInputs: variadic, plan: f.plan}
}

func (f arithmetic) plan(n *node) step {
	typ := n.requireNumbers()
	in := n.broadcast(n.in...)
	first := in[0]
	rest := in[1:]
	if len(rest) == 0 {
		n.alias(first)
		return nil
	}
	out := n.output(typ, first.shape)
	n.planner.spendWork(int64(out.size) * int64(len(rest)-1))
	if typ.IsFloat() {
		return func() error {
			a := first
			for _, b := range rest {
				f.floats(out.floats, a.floats, b.floats)
				a = out
			}
			return nil
		}
	}
	return func() error {
		copy(out.ints, first.ints)
		for _, b := range rest {
			if f.divides && slices.Contains(b.ints, 0) {
				return errDivideByZero
			}
			for i, v := range b.ints {
				out.ints[i] = typ.Wrap(f.ints(out.ints[i], v))
			}
		}
		return nil
	}
}

// Go's min and max give NaN if either side is NaN.

func minFloats(dst, a, b []float32) {
	for i := range dst {
		dst[i] = min(a[i], b[i])
	}
}

func maxFloats(dst, a, b []float32) {
	for i := range dst {
		dst[i] = max(a[i], b[i])
	}
}
