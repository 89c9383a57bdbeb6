package sensors

import "math"

// primitive is a number of a fixed size in bytes.
type primitive struct {
	class class
	size  int
}

type class uint8

const (
	unsigned class = iota
	signed
	floating
)

// bits reads an unsigned integer of up to eight bytes.
func bits(b []byte, bigEndian bool) (u uint64) {
	for i, c := range b {
		if bigEndian {
			i = len(b) - 1 - i
		}
		u |= uint64(c) << (8 * i)
	}
	return u
}

func (p primitive) get(b []byte, bigEndian bool) float64 {
	u := bits(b[:p.size], bigEndian)
	switch {
	case p.class == unsigned:
		return float64(u)
	case p.class == signed:
		spare := 64 - 8*p.size // shifting up and back extends the sign
		return float64(int64(u<<spare) >> spare)
	case p.size == 4:
		return float64(math.Float32frombits(uint32(u)))
	}
	return math.Float64frombits(u)
}

// put rounds x to the type. An integer saturates unless it wraps, and is left as it was for NaN.
func (p primitive) put(b []byte, x float64, bigEndian, wraps bool) {
	var u uint64
	span := math.Ldexp(1, 8*p.size) // how many integers the type has
	switch {
	case p == primitive{floating, 4}:
		u = uint64(math.Float32bits(float32(x)))
	case p.class == floating:
		u = math.Float64bits(x)
	case math.IsNaN(x):
		return
	case wraps:
		u = uint64(int64(math.Round(x)))
	case p.class == signed:
		u = uint64(int64(min(max(math.Round(x), -span/2), math.Nextafter(span/2, 0))))
	default:
		u = uint64(min(max(math.Round(x), 0), math.Nextafter(span, 0)))
	}
	for i := range p.size {
		at := i
		if bigEndian {
			at = p.size - 1 - i
		}
		b[at] = byte(u >> (8 * i))
	}
}
