package rosmsg

import (
	"math"
	"strconv"
)

// AppendJSON appends the value, with null for a number that is not finite. It does not allocate if b has room.
func (v *Value) AppendJSON(b []byte) []byte {
	switch {
	case v.Null:
		return append(b, "null"...)
	case v.Kind == String:
		return appendQuoted(b, v.Text)
	case v.Kind == Bool:
		return strconv.AppendBool(b, v.Bits != 0)
	case v.Kind.IsFloat():
		return appendFloat(b, v.Kind.Float(v.Bits), 8*v.Kind.Size())
	case v.Kind.IsSigned():
		return strconv.AppendInt(b, v.Kind.Int(v.Bits), 10)
	case v.Kind.IsNumber():
		return strconv.AppendUint(b, v.Bits, 10)
	}
	brackets := "[]"
	if v.Kind == Struct {
		brackets = "{}"
	}
	b = append(b, brackets[0])
	for i, item := range v.Items {
		if i > 0 {
			b = append(b, ',')
		}
		if v.Kind == Struct {
			b = appendQuoted(b, item.Name)
			b = append(b, ':')
		}
		b = item.AppendJSON(b)
	}
	return append(b, brackets[1])
}

// appendFloat writes no exponent, at which a small firmware's parser may stop.
func appendFloat(b []byte, x float64, width int) []byte {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return append(b, "null"...)
	}
	return strconv.AppendFloat(b, x, 'f', -1, width)
}

func appendQuoted(b []byte, s string) []byte {
	const hex = "0123456789abcdef"
	b = append(b, '"')
	for i := range len(s) {
		c := s[i]
		switch {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c < ' ':
			b = append(b, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}
