package jsonlines

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

const tensorForm = `{"shape": […], "data": […]}`

// parseLine returns a tensor for each port, in order.
func parseLine(line []byte, ports []onnx.Port) ([]onnx.Tensor, error) {
	var given map[string]json.RawMessage
	if err := json.Unmarshal(line, &given); err != nil {
		if _, syntax := errors.AsType[*json.SyntaxError](err); syntax {
			return nil, fmt.Errorf("not JSON: %w", err)
		}
		return nil, fmt.Errorf(`want an object like {"NAME": %s}`, tensorForm)
	}
	names := make([]string, len(ports))
	for i, port := range ports {
		names[i] = port.Name
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("the model has no input %.80q; it has %q", name, names)
		}
	}
	tensors := make([]onnx.Tensor, len(ports))
	for i, port := range ports {
		text, ok := given[port.Name]
		if !ok {
			return nil, fmt.Errorf("input %q is missing; the model takes %v", port.Name, port)
		}
		var err error
		tensors[i], err = parseTensor(text, port)
		if err != nil {
			return nil, fmt.Errorf("input %q: %w", port.Name, err)
		}
	}
	return tensors, nil
}

// parseTensor reads one port's shape and data. Whether the shape fits the port is for the engine to judge.
func parseTensor(text []byte, port onnx.Port) (onnx.Tensor, error) {
	if !port.Type.IsFloat() && !port.Type.IsInt() {
		return onnx.Tensor{}, fmt.Errorf("element type %v is not supported; export the model in float32", port.Type)
	}
	var given struct {
		Shape []int             `json:"shape"`
		Data  []json.RawMessage `json:"data"`
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&given); err != nil || given.Shape == nil || given.Data == nil {
		return onnx.Tensor{}, fmt.Errorf("want %s with whole sizes and no other key, not %.60s", tensorForm, text)
	}
	t := onnx.Tensor{Name: port.Name, Type: port.Type, Shape: given.Shape}
	size, err := onnx.Size(t.Shape)
	if err != nil {
		return t, err
	}
	if len(given.Data) != size {
		return t, fmt.Errorf("shape %v needs %d values in a flat list, but data has %d", t.Shape, size, len(given.Data))
	}
	if t.Type.IsFloat() {
		t.Floats = make([]float32, size)
	} else {
		t.Ints = make([]int64, size)
	}
	for i, element := range given.Data {
		var ok bool
		if t.Type.IsFloat() {
			t.Floats[i], ok = parseFloat(string(element))
		} else {
			t.Ints[i], ok = parseInt(string(element), t.Type)
			ok = ok && t.Type.Wrap(t.Ints[i]) == t.Ints[i] // within the type's range
		}
		if !ok {
			return t, fmt.Errorf("data[%d] is %.40s, which is no %v", i, element, t.Type)
		}
	}
	return t, nil
}

var nonFinite = map[string]float64{`"NaN"`: math.NaN(), `"Infinity"`: math.Inf(1), `"-Infinity"`: math.Inf(-1)}

// parseFloat reads a number that float32 can hold, or one of the nonFinite strings.
func parseFloat(text string) (float32, bool) {
	if v, ok := nonFinite[text]; ok {
		return float32(v), true
	}
	v, err := strconv.ParseFloat(text, 32)
	return float32(v), err == nil
}

// parseInt reads a whole number, or for booleans also true and false.
func parseInt(text string, typ onnx.Type) (int64, bool) {
	if v, err := strconv.ParseInt(text, 10, 64); err == nil {
		return v, v >= 0 || typ != onnx.Uint64
	}
	switch text {
	case "false":
		return 0, typ == onnx.Bool
	case "true":
		return 1, typ == onnx.Bool
	}
	// Some writers spell every number as a float, which is exact up to 2⁵³.
	v, err := strconv.ParseFloat(text, 64)
	return int64(v), err == nil && v == math.Trunc(v) && math.Abs(v) < 1<<53
}
