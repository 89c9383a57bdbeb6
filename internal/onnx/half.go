package onnx

import "math"

// The fields of an IEEE 754 float16.
const (
	halfSign     = 0x8000
	halfInfinity = 0x7c00 // also the mask of the exponent
	halfNaN      = 0x7e00
)

// RoundToHalf returns the float16 nearest to v, with ties to even.
func RoundToHalf(v float32) float32 { return fromHalf(toHalf(v)) }

// Both conversions count in binades, the ranges between powers of two. Binade 0
// runs from zero to 2⁻¹³, so it includes the subnormals. In binade b the values
// are 2^(b-24) apart, and the bits of a magnitude are b<<10 plus its count of such steps.

func fromHalf(bits uint16) float32 {
	var size float64
	switch magnitude := int(bits &^ halfSign); {
	case magnitude > halfInfinity:
		size = math.NaN()
	case magnitude == halfInfinity:
		size = math.Inf(1)
	default:
		binade := max((magnitude>>10)-1, 0)
		steps := magnitude - (binade << 10)
		size = math.Ldexp(float64(steps), binade-24)
	}
	if bits&halfSign != 0 {
		size = -size
	}
	return float32(size)
}

func toHalf(v float32) uint16 {
	sign := uint16(math.Float32bits(v)>>16) & halfSign
	size := math.Abs(float64(v))
	if math.IsNaN(size) {
		return halfNaN
	}
	size = min(size, 1<<16) // whose bits are those of infinity
	binade := max(math.Ilogb(size), -14) + 14
	steps := int(math.RoundToEven(math.Ldexp(size, 24-binade)))
	return sign | uint16((binade<<10)+steps)
}
