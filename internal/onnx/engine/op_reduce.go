package engine

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	for name, r := range map[string]reduction{
		"ReduceSum":       {total[float32, float64], total[int64, int64]},
		"ReduceProd":      {multiplied[float32, float64], multiplied[int64, int64]},
		"ReduceL1":        {magnitudes[float32, float64], magnitudes[int64, int64]},
		"ReduceSumSquare": {squares[float32, float64], squares[int64, int64]},
		// The standard leaves the mean of nothing undefined; ONNX Runtime gives zero.
		"ReduceMean": {
			func(row []float32) float64 { return total[float32, float64](row) / float64(max(len(row), 1)) },
			func(row []int64) int64 { return total[int64, int64](row) / int64(max(len(row), 1)) },
		},
		"ReduceL2": {
			func(row []float32) float64 { return math.Sqrt(squares[float32, float64](row)) },
			func(row []int64) int64 { return truncate(math.Sqrt(squares[int64, float64](row))) },
		},
		"ReduceMax":       {extreme(slices.Max[[]float32], math.Inf(-1)), extreme(slices.Max[[]int64], int64(math.MinInt64))},
		"ReduceMin":       {extreme(slices.Min[[]float32], math.Inf(1)), extreme(slices.Min[[]int64], int64(math.MaxInt64))},
		"ReduceLogSum":    {floats: func(row []float32) float64 { return math.Log(total[float32, float64](row)) }},
		"ReduceLogSumExp": {floats: logOfExponentials},
	} {
		register(name, operator{minInputs: 1, maxInputs: 2, shapeInputs: []int{1}, plan: r.plan})
	}
}

// reduction turns a row, which may be empty, into one number. With ints nil, floats only.
type reduction struct {
	floats func([]float32) float64
	ints   func([]int64) int64
}

func (r reduction) plan(n *node) step {
	x, since := n.in[0], 18
	n.require(x.typ.IsFloat() || r.ints != nil && x.typ != onnx.Uint64, "does not support %v", x.typ)
	if n.is("ReduceSum") {
		since = 13
	}
	axes, keep := n.movedInts("axes", since, 1), n.flagAttr("keepdims", true)
	none := n.opset >= since && n.flagAttr("noop_with_empty_axes", false)
	reduced := n.axisSet(axes, x.rank())
	if len(axes) == 0 && !none {
		reduced = slices.Repeat([]bool{true}, x.rank())
	}
	rows, width, shape := n.reducedRows(x, reduced, keep)
	if width == 0 && x.typ.IsInt() && (n.is("ReduceMax") || n.is("ReduceMin")) {
		n.require(x.typ == onnx.Int64, "cannot reduce an empty axis of %v", x)
	}
	out := n.output(x.typ, shape)
	return func() error {
		for i := range out.floats {
			out.floats[i] = float32(r.floats(rows.floats[i*width:][:width]))
		}
		for i := range out.ints {
			out.ints[i] = out.typ.Wrap(r.ints(rows.ints[i*width:][:width]))
		}
		return nil
	}
}

// reducedRows moves the reduced axes last, so that each element of a result of
// the returned shape comes from one row of that width.
func (n *node) reducedRows(x *tensor, reduced []bool, keep bool) (rows *tensor, width int, shape []int) {
	var first, last []int
	width = 1
	for axis, size := range x.shape {
		if !reduced[axis] {
			first, shape = append(first, axis), append(shape, size)
			continue
		}
		last, width = append(last, axis), width*size
		if keep {
			shape = append(shape, 1)
		}
	}
	n.planner.spendWork(int64(x.size))
	return n.permute(x, slices.Concat(first, last)...), width, shape
}

// A reduction reads elements, and works in an accumulator.
type (
	element     interface{ float32 | int64 }
	accumulator interface{ float64 | int64 }
)

func total[T element, A accumulator](row []T) (sum A) {
	for _, v := range row {
		sum += A(v)
	}
	return sum
}

func magnitudes[T element, A accumulator](row []T) (sum A) {
	for _, v := range row {
		sum += A(max(v, -v))
	}
	return sum
}

func squares[T element, A accumulator](row []T) (sum A) {
	for _, v := range row {
		sum += A(v) * A(v)
	}
	return sum
}

func multiplied[T element, A accumulator](row []T) A {
	result := A(1)
	for _, v := range row {
		result *= A(v)
	}
	return result
}

func extreme[T element, A accumulator](f func([]T) T, ofNothing A) func([]T) A {
	return func(row []T) A {
		if len(row) == 0 {
			return ofNothing
		}
		return A(f(row))
	}
}

func logOfExponentials(row []float32) float64 {
	if len(row) == 0 {
		return math.Inf(-1)
	}
	peak, sum := float64(slices.Max(row)), 0.0
	if math.IsInf(peak, 0) {
		return peak
	}
	for _, v := range row {
		sum += math.Exp(float64(v) - peak)
	}
	return peak + math.Log(sum)
}
