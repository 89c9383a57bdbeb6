package formats

import (
	"encoding/binary"
	"math"
	"strconv"
	"strings"
)

// cellFormat appends the text of a number, which it is given as little-endian bytes.
type cellFormat func(dst, raw []byte) []byte

// littleEndian reads an unsigned number of up to eight bytes.
func littleEndian(raw []byte) uint64 {
	var padded [8]byte
	copy(padded[:], raw)
	return binary.LittleEndian.Uint64(padded[:])
}

func cellInteger(raw []byte) int64 {
	spare := 64 - 8*len(raw) // shifting up and back extends the sign
	return int64(littleEndian(raw)<<spare) >> spare
}

func cellUnsigned(dst, raw []byte) []byte { return strconv.AppendUint(dst, littleEndian(raw), 10) }

func cellSigned(dst, raw []byte) []byte { return strconv.AppendInt(dst, cellInteger(raw), 10) }

// cellFloat appends the shortest text that gives the same number of 2, 4 or 8 bytes, and nothing for NaN.
func cellFloat(dst, raw []byte) []byte {
	bits := littleEndian(raw)
	x := math.Float64frombits(bits)
	width := 64
	switch len(raw) {
	case 2:
		x = cellHalf(uint16(bits))
	case 4:
		x = float64(math.Float32frombits(uint32(bits)))
		width = 32
	}
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return dst
	case size >= 1 && size < 1e16: // a clock's reading is no clearer for an exponent
		return strconv.AppendFloat(dst, x, 'f', -1, width)
	}
	return strconv.AppendFloat(dst, x, 'g', -1, width)
}

// cellHalf returns the number of fewest digits that rounds to an IEEE 754 binary16.
func cellHalf(bits uint16) float64 {
	exponent := int(bits >> 10 & 31)
	steps := float64(bits & 1023)
	sign := 1 - 2*float64(bits>>15)
	switch {
	case exponent == 31 && steps == 0:
		return math.Inf(int(sign))
	case exponent == 31:
		return math.NaN()
	case exponent > 0:
		steps += 1024
	}
	step := math.Ldexp(1, max(exponent, 1)-25)
	exact := steps * step
	for digits := 1; ; digits++ {
		short, _ := strconv.ParseFloat(strconv.FormatFloat(exact, 'g', digits, 64), 64)
		off := math.Abs(short - exact)
		if steps == 1024 && short < exact { // the steps below a power of two are half as long
			off *= 2
		}
		if off < step/2 {
			return sign * short
		}
	}
}

// cellScaled returns the format of an integer that counts units of 10^-places.
func cellScaled(places int) cellFormat {
	return func(dst, raw []byte) []byte {
		return cellDecimal(dst, strconv.FormatInt(cellInteger(raw), 10), places)
	}
}

// cellDecimal appends an integer's text with the point moved so many places to the left.
func cellDecimal(dst []byte, integer string, places int) []byte {
	digits, negative := strings.CutPrefix(integer, "-")
	if negative {
		dst = append(dst, '-')
	}
	digits = strings.Repeat("0", max(0, places+1-len(digits))) + digits
	point := len(digits) - places
	dst = append(dst, digits[:point]...)
	fraction := strings.TrimRight(digits[point:], "0")
	if fraction == "" {
		return dst
	}
	return append(append(dst, '.'), fraction...)
}
