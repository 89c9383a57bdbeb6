package engine

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// element is what a tensor holds: in floats, or in ints.
type element interface{ float32 | int64 }

// number returns element i, whatever the type.
func (t *tensor) number(i int) float64 {
	switch {
	case t.typ.IsFloat():
		return float64(t.floats[i])
	case t.typ == onnx.Uint64:
		return float64(uint64(t.ints[i]))
	}
	return float64(t.ints[i])
}

// setNumber converts v to t's type and stores it as element i.
func (t *tensor) setNumber(i int, v float64) {
	switch {
	case t.typ == onnx.Float16:
		t.floats[i] = onnx.RoundToHalf(float32(v))
	case t.typ.IsFloat():
		t.floats[i] = float32(v)
	case t.typ == onnx.Bool:
		t.ints[i] = boolToInt(v != 0)
	default:
		t.ints[i] = t.typ.Wrap(truncate(v))
	}
}

// boolToInt returns a boolean as a tensor holds it.
func boolToInt(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// scalarOf returns a constant of rank 0.
func scalarOf(typ onnx.Type, v float64) *tensor {
	// constantTensor keeps whichever of the two lists suits the type.
	return constantTensor(&onnx.Tensor{Type: typ, Floats: []float32{float32(v)}, Ints: []int64{truncate(v)}})
}

// truncate rounds towards zero, and gives the same on every processor: the
// nearest limit for what is out of range, and 0 for NaN.
func truncate(v float64) int64 {
	switch {
	case math.IsNaN(v):
		return 0
	case v >= math.MaxInt64:
		return math.MaxInt64
	}
	return int64(max(v, math.MinInt64))
}
