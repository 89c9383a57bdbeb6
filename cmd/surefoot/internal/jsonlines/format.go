package jsonlines

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
)

// appendLine appends the values as one line, in their order.
func appendLine(b []byte, values []*engine.Value) []byte {
	b = appendList(b, "{}", values, appendValue)
	return append(b, '\n')
}

// appendValue appends "NAME":{"shape":[…],"data":[…]}.
func appendValue(b []byte, v *engine.Value) []byte {
	name, _ := json.Marshal(v.Name) // a string always encodes
	b = append(b, name...)
	b = append(b, `:{"shape":`...)
	b = appendList(b, "[]", v.Shape, appendInt)
	b = append(b, `,"data":`...)
	if v.Type.IsFloat() {
		b = appendList(b, "[]", v.Floats, appendFloat)
	} else {
		b = appendList(b, "[]", v.Ints, appendInt)
	}
	return append(b, '}')
}

// appendList appends the list's items between the two brackets, with commas between them.
func appendList[T any](b []byte, brackets string, list []T, appendOne func([]byte, T) []byte) []byte {
	b = append(b, brackets[0])
	for i, v := range list {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendOne(b, v)
	}
	return append(b, brackets[1])
}

func appendInt[T int | int64](b []byte, v T) []byte { return strconv.AppendInt(b, int64(v), 10) }

// appendFloat writes the fewest digits that read back as the same float32.
func appendFloat(b []byte, v float32) []byte {
	switch x := float64(v); {
	case math.IsNaN(x):
		return append(b, `"NaN"`...)
	case math.IsInf(x, 1):
		return append(b, `"Infinity"`...)
	case math.IsInf(x, -1):
		return append(b, `"-Infinity"`...)
	default:
		return strconv.AppendFloat(b, x, 'g', -1, 32)
	}
}
