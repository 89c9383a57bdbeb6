package rosmsg

import "math"

// Kind is what a value is. A .msg file's byte and char are Uint8.
type Kind uint8

// The kinds. Array and Sequence are those of a Value, never of a Field.
const (
	Bool Kind = iota + 1
	Uint8
	Uint16
	Uint32
	Uint64
	Int8
	Int16
	Int32
	Int64
	Float32
	Float64
	String
	Struct
	Array
	Sequence
)

var kinds = [...]struct {
	name string
	size int
}{
	Bool:  {"bool", 1},
	Uint8: {"uint8", 1}, Uint16: {"uint16", 2}, Uint32: {"uint32", 4}, Uint64: {"uint64", 8},
	Int8: {"int8", 1}, Int16: {"int16", 2}, Int32: {"int32", 4}, Int64: {"int64", 8},
	Float32: {"float32", 4}, Float64: {"float64", 8},
	String: {"string", 0}, Struct: {"struct", 0}, Array: {"array", 0}, Sequence: {"sequence", 0},
}

func (k Kind) String() string { return kinds[k].name }

// Size returns a number's bytes, and zero for what is no number.
func (k Kind) Size() int { return kinds[k].size }

// IsNumber counts a Bool as one.
func (k Kind) IsNumber() bool { return k.Size() > 0 }

// IsFloat reports whether k is Float32 or Float64.
func (k Kind) IsFloat() bool { return k == Float32 || k == Float64 }

// IsSigned reports whether k is a signed integer.
func (k Kind) IsSigned() bool { return Int8 <= k && k <= Int64 }

// Int returns the signed integer that the low bytes of bits hold.
func (k Kind) Int(bits uint64) int64 {
	spare := 64 - 8*k.Size() // shifting up and back extends the sign
	return int64(bits<<spare) >> spare
}

// Float returns the number that bits hold.
func (k Kind) Float(bits uint64) float64 {
	switch {
	case k == Float32:
		return float64(math.Float32frombits(uint32(bits)))
	case k == Float64:
		return math.Float64frombits(bits)
	case k == Bool:
		return float64(min(bits, 1))
	case k.IsSigned():
		return float64(k.Int(bits))
	}
	return float64(bits)
}

// Mask has a one for each of a number's bits.
func (k Kind) Mask() uint64 { return math.MaxUint64 >> (64 - 8*k.Size()) }

// Bits returns those of the nearest number of this kind. It saturates, and x must not be NaN.
func (k Kind) Bits(x float64) uint64 {
	switch {
	case k == Float32:
		return uint64(math.Float32bits(float32(max(-math.MaxFloat32, min(x, math.MaxFloat32)))))
	case k == Float64:
		return math.Float64bits(max(-math.MaxFloat64, min(x, math.MaxFloat64)))
	case k == Bool && x == 0:
		return 0
	case k == Bool:
		return 1
	}
	x = math.Round(x)
	highest := k.Mask()
	lowest := 0.0
	if k.IsSigned() {
		highest /= 2
		lowest = -float64(highest + 1)
	}
	switch {
	case x >= float64(highest):
		return highest
	case x >= 0:
		return uint64(x)
	}
	return uint64(int64(max(x, lowest))) & k.Mask()
}
