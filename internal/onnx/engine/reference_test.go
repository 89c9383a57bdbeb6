package engine

import (
	"math"
	"slices"
)

// array is the float64 reference that operators are tested against. It works one
// index at a time, straight from the standard's definitions.
type array struct {
	shape []int
	data  []float64
}

func tabulate(shape []int, f func(index []int) float64) array {
	a := array{shape: shape}
	var visit func(index []int)
	visit = func(index []int) {
		if len(index) == len(shape) {
			a.data = append(a.data, f(slices.Clone(index)))
			return
		}
		for i := range shape[len(index)] {
			visit(append(index, i))
		}
	}
	visit(nil)
	return a
}

// at broadcasts: it ignores extra leading indices, and those on axes of size 1.
func (a array) at(index ...int) float64 {
	index = index[len(index)-len(a.shape):]
	flat := 0
	for axis, size := range a.shape {
		flat = flat*size + min(index[axis], size-1)
	}
	return a.data[flat]
}

func (a array) apply(f func(float64) float64) array {
	return tabulate(a.shape, func(i []int) float64 { return f(a.at(i...)) })
}

func (a array) combine(b array, f func(x, y float64) float64) array {
	return tabulate(jointShape(a.shape, b.shape), func(i []int) float64 { return f(a.at(i...), b.at(i...)) })
}

func jointShape(a, b []int) []int {
	switch i, j := len(a)-1, len(b)-1; {
	case i < 0 || j < 0:
		return slices.Concat(a, b)
	case a[i] == 1:
		return append(jointShape(a[:i], b[:j]), b[j])
	default:
		return append(jointShape(a[:i], b[:j]), a[i])
	}
}

func (a array) transpose(order ...int) array {
	var shape []int
	for _, axis := range order {
		shape = append(shape, a.shape[axis])
	}
	return tabulate(shape, func(index []int) float64 {
		from := make([]int, len(index))
		for i, axis := range order {
			from[axis] = index[i]
		}
		return a.at(from...)
	})
}

func (a array) matmul(b array) array {
	ra, rb := len(a.shape), len(b.shape)
	if ra == 1 {
		c := array{[]int{1, a.shape[0]}, a.data}.matmul(b)
		axis := max(rb-2, 0)
		return array{slices.Delete(c.shape, axis, axis+1), c.data}
	}
	if rb == 1 {
		c := a.matmul(array{[]int{b.shape[0], 1}, b.data})
		return array{c.shape[:ra-1], c.data}
	}
	batch := jointShape(a.shape[:ra-2], b.shape[:rb-2])
	return tabulate(append(batch, a.shape[ra-2], b.shape[rb-1]), func(index []int) (sum float64) {
		outer, i, j := slices.Clip(index[:len(batch)]), index[len(batch)], index[len(batch)+1]
		for k := range a.shape[ra-1] {
			sum += a.at(append(outer, i, k)...) * b.at(append(outer, k, j)...)
		}
		return sum
	})
}

var unaryReference = map[string]func(float64) float64{
	"Tanh": math.Tanh, "Exp": math.Exp, "Sqrt": math.Sqrt,
	"Identity": func(x float64) float64 { return x },
	"Neg":      func(x float64) float64 { return -x },
	"Relu":     func(x float64) float64 { return math.Max(x, 0) },
	"Sigmoid":  func(x float64) float64 { return 1 / (1 + math.Exp(-x)) },
	"Softplus": func(x float64) float64 { return math.Log(1 + math.Exp(x)) },
}

var binaryReference = map[string]func(x, y float64) float64{
	"Min": math.Min, "Max": math.Max,
	"Add": func(x, y float64) float64 { return x + y },
	"Sub": func(x, y float64) float64 { return x - y },
	"Mul": func(x, y float64) float64 { return x * y },
	"Div": func(x, y float64) float64 { return x / y },
}
