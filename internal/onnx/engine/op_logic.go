package engine

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	register("Less", comparison(relation{less: true}))
	register("LessOrEqual", comparison(relation{less: true, equal: true}))
	register("Equal", comparison(relation{equal: true}))
	register("GreaterOrEqual", comparison(relation{equal: true, greater: true}))
	register("Greater", comparison(relation{greater: true}))
	register("And", connective(func(a, b int64) int64 { return a & b }))
	register("Or", connective(func(a, b int64) int64 { return a | b }))
	register("Xor", connective(func(a, b int64) int64 { return a ^ b }))
	register("Not", predicate(func(*node) func(float64) bool { return func(x float64) bool { return x == 0 } }))
	register("IsNaN", predicate(func(*node) func(float64) bool { return math.IsNaN }))
	register("IsInf", predicate(func(n *node) func(float64) bool {
		negative := n.flagAttr("detect_negative", true)
		positive := n.flagAttr("detect_positive", true)
		return func(x float64) bool { return negative && math.IsInf(x, -1) || positive && math.IsInf(x, 1) }
	}))
	register("Where", operator{minInputs: 3, maxInputs: 3, plan: planWhere})
}

// relation lists the orderings in which a comparison holds. NaN is in none.
type relation struct{ less, equal, greater bool }

func relate[T element](dst []int64, a, b []T, r relation) {
	for i, v := range a {
		dst[i] = boolToInt(r.less && v < b[i] || r.equal && v == b[i] || r.greater && v > b[i])
	}
}

// comparison returns an operator that compares two tensors, with broadcasting.
func comparison(r relation) operator {
	return operator{minInputs: 2, maxInputs: 2, plan: func(n *node) step {
		n.require(n.requireSameType() != onnx.Uint64, "does not support uint64")
		in := n.broadcast(n.in...)
		out := n.output(onnx.Bool, in[0].shape)
		return func() error {
			relate(out.ints, in[0].floats, in[1].floats, r)
			relate(out.ints, in[0].ints, in[1].ints, r)
			return nil
		}
	}}
}

// connective returns an operator that combines two tensors of booleans, with broadcasting.
func connective(f func(a, b int64) int64) operator {
	return operator{minInputs: 2, maxInputs: 2, plan: func(n *node) step {
		n.require(n.requireSameType() == onnx.Bool, "takes booleans, not %v", n.in[0])
		in := n.broadcast(n.in...)
		out := n.output(onnx.Bool, in[0].shape)
		return func() error {
			for i, v := range in[0].ints {
				out.ints[i] = f(v, in[1].ints[i])
			}
			return nil
		}
	}}
}

// predicate returns an operator that tests each element. Build may read attributes.
func predicate(build func(*node) func(float64) bool) operator {
	return operator{minInputs: 1, maxInputs: 1, plan: func(n *node) step {
		x := n.in[0]
		holds := build(n)
		out := n.output(onnx.Bool, x.shape)
		return func() error {
			for i := range out.ints {
				out.ints[i] = boolToInt(holds(x.number(i)))
			}
			return nil
		}
	}}
}

func planWhere(n *node) step {
	n.require(n.in[0].typ == onnx.Bool, "the condition must be boolean, not %v", n.in[0])
	n.require(n.in[1].typ == n.in[2].typ, "inputs %v and %v differ in type", n.in[1], n.in[2])
	in := n.broadcast(n.in...)
	out := n.output(in[1].typ, in[0].shape)
	return func() error {
		chooseEach(out.floats, in[0].ints, in[1].floats, in[2].floats)
		chooseEach(out.ints, in[0].ints, in[1].ints, in[2].ints)
		return nil
	}
}

func chooseEach[T any](dst []T, condition []int64, yes, no []T) {
	for i := range dst {
		dst[i] = no[i]
		if condition[i] != 0 {
			dst[i] = yes[i]
		}
	}
}
