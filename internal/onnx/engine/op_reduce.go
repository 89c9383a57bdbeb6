package engine

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

func init() {
	for name, r := range reductions {
		register(name, operator{minInputs: 1, maxInputs: 2, shapeInputs: []int{1}, plan: r.plan})
	}
}

var reductions = map[string]reduction{
	"ReduceSum":       {floats: sumOf[float32, float64], ints: sumOf[int64, int64]},
	"ReduceProd":      {floats: productOf[float32, float64], ints: productOf[int64, int64]},
	"ReduceL1":        {floats: sumOfMagnitudes[float32, float64], ints: sumOfMagnitudes[int64, int64]},
	"ReduceSumSquare": {floats: sumOfSquares[float32, float64], ints: sumOfSquares[int64, int64]},
	// The standard leaves the mean of nothing undefined; ONNX Runtime gives zero.
	"ReduceMean": {
		floats: func(row []float32) float64 { return rowTotal(row) / float64(max(len(row), 1)) },
		ints:   func(row []int64) int64 { return sumOf[int64, int64](row) / int64(max(len(row), 1)) },
	},
	"ReduceL2": {
		floats: func(row []float32) float64 { return math.Sqrt(sumOfSquares[float32, float64](row)) },
		ints:   func(row []int64) int64 { return truncate(math.Sqrt(sumOfSquares[int64, float64](row))) },
	},
	"ReduceMax": {
		floats: extreme(slices.Max[[]float32], math.Inf(-1)),
		ints:   extreme(slices.Max[[]int64], int64(math.MinInt64)),
	},
	"ReduceMin": {
		floats: extreme(slices.Min[[]float32], math.Inf(1)),
		ints:   extreme(slices.Min[[]int64], int64(math.MaxInt64)),
	},
	"ReduceLogSum":    {floats: func(row []float32) float64 { return math.Log(rowTotal(row)) }},
	"ReduceLogSumExp": {floats: logSumExp},
}

// reduction turns a row, which may be empty, into one number. With ints nil, floats only.
type reduction struct {
	floats func([]float32) float64
	ints   func([]int64) int64
}

func (r reduction) plan(n *node) step {
	x := n.in[0]
	n.require(x.typ.IsFloat() || (r.ints != nil && x.typ != onnx.Uint64), "does not support %v", x.typ)
	axesInputSince := 18
	if n.is("ReduceSum") {
		axesInputSince = 13
	}
	axes := n.intsAttrOrInput("axes", axesInputSince, 1)
	keep := n.flagAttr("keepdims", true)
	noopIfEmpty := false
	if n.opset >= axesInputSince {
		noopIfEmpty = n.flagAttr("noop_with_empty_axes", false)
	}
	reduced := n.axisSet(axes, x.rank())
	if len(axes) == 0 && !noopIfEmpty {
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
	var keptAxes, reducedAxes []int
	width = 1
	for axis, size := range x.shape {
		if !reduced[axis] {
			keptAxes = append(keptAxes, axis)
			shape = append(shape, size)
			continue
		}
		reducedAxes = append(reducedAxes, axis)
		width *= size
		if keep {
			shape = append(shape, 1)
		}
	}
	n.planner.spendWork(int64(x.size))
	return n.permute(x, slices.Concat(keptAxes, reducedAxes)...), width, shape
}

// accumulator is the type in which a reduction works.
type accumulator interface{ float64 | int64 }

// rowTotal adds floats in float64.
func rowTotal(row []float32) float64 { return sumOf[float32, float64](row) }

func sumOf[T element, A accumulator](row []T) (sum A) {
	for _, v := range row {
		sum += A(v)
	}
	return sum
}

func sumOfMagnitudes[T element, A accumulator](row []T) (sum A) {
	for _, v := range row {
		sum += A(max(v, -v))
	}
	return sum
}

func sumOfSquares[T element, A accumulator](row []T) (sum A) {
	for _, v := range row {
		sum += A(v) * A(v)
	}
	return sum
}

func productOf[T element, A accumulator](row []T) A {
	result := A(1)
	for _, v := range row {
		result *= A(v)
	}
	return result
}

// extreme extends a minimum or a maximum to an empty row.
func extreme[T element, A accumulator](f func([]T) T, ofNothing A) func([]T) A {
	return func(row []T) A {
		if len(row) == 0 {
			return ofNothing
		}
		return A(f(row))
	}
}

// logSumExp is log Σ exp(v). It takes the largest element out first, so that nothing overflows.
func logSumExp(row []float32) float64 {
	if len(row) == 0 {
		return math.Inf(-1)
	}
	peak := float64(slices.Max(row))
	sum := 0.0
	if math.IsInf(peak, 0) {
		return peak
	}
	for _, v := range row {
		sum += math.Exp(float64(v) - peak)
	}
	return peak + math.Log(sum)
}
