package onnx

import (
	"fmt"
	"math"
)

// Type is an element type, numbered as in the standard.
type Type int

// The element types. A tensor of a type that is neither IsFloat nor IsInt is
// read without its values.
const (
	Undefined Type = iota
	Float
	Uint8
	Int8
	Uint16
	Int16
	Int32
	Int64
	String
	Bool
	Float16
	Double
	Uint32
	Uint64
)

// elements gives each type's name and its width in bytes, or 0 if its values are not read.
var elements = map[Type]struct {
	name  string
	width int
}{
	Undefined: {"undefined", 0},
	String:    {"string", 0},
	Bool:      {"bool", 1},
	Float16:   {"float16", 2},
	Float:     {"float32", 4},
	Double:    {"float64", 8},
	Int8:      {"int8", 1},
	Int16:     {"int16", 2},
	Int32:     {"int32", 4},
	Int64:     {"int64", 8},
	Uint8:     {"uint8", 1},
	Uint16:    {"uint16", 2},
	Uint32:    {"uint32", 4},
	Uint64:    {"uint64", 8},
}

func (t Type) String() string {
	if e, ok := elements[t]; ok {
		return e.name
	}
	return fmt.Sprintf("type %d", int(t))
}

// IsFloat reports whether values of this type are held in Floats. Doubles are
// rounded to float32, and float16 is widened.
func (t Type) IsFloat() bool { return t == Float || t == Double || t == Float16 }

// IsInt reports whether values of this type are held in Ints: integers, and
// booleans as 0 and 1.
func (t Type) IsInt() bool { return elements[t].width > 0 && !t.IsFloat() }

// Wrap returns what an element of an IsInt type holds after v is stored in it.
func (t Type) Wrap(v int64) int64 {
	unused := 64 - 8*elements[t].width // high bits, which become copies of the sign or zeros
	switch t {
	case Bool:
		if v != 0 {
			return 1
		}
		return 0
	case Int8, Int16, Int32:
		return v << unused >> unused
	default:
		return int64(uint64(v) << unused >> unused)
	}
}

// Tensor is a constant, in row-major order.
type Tensor struct {
	Name   string
	Type   Type
	Shape  []int
	Floats []float32
	Ints   []int64

	// External is set, and the values are absent, if they are stored in another
	// file. Its keys are the standard's: location, offset and length.
	External map[string]string
}

// Size returns the number of elements in a shape. It refuses negative
// dimensions, and shapes past MaxRank or MaxElements. Dimensions of zero do not
// excuse the others, so no product of dimensions can overflow.
func Size(shape []int) (int, error) {
	if len(shape) > MaxRank {
		return 0, fmt.Errorf("too large: %d dimensions, and the limit is %d", len(shape), MaxRank)
	}
	size := 1
	bound := 1 // the product of the dimensions that are not zero
	for _, d := range shape {
		if d < 0 {
			return 0, fmt.Errorf("shape %v has a negative dimension", shape)
		}
		if d > MaxElements/bound {
			return 0, fmt.Errorf("too large: shape %v passes the limit of %d elements", shape, MaxElements)
		}
		size *= d
		bound *= max(d, 1)
	}
	return size, nil
}

// ClampInt converts a dimension or an index to int without wrapping, also on
// 32-bit machines.
func ClampInt(v int64) int { return int(max(math.MinInt, min(v, math.MaxInt))) }
