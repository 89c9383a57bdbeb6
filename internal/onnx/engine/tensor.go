package engine

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// tensor is a value in the graph. Its type and shape are fixed when it is made.
// Unless it is constant, its elements exist only once planning is over, so a
// step must capture the tensor and not its slices.
type tensor struct {
	typ      onnx.Type
	shape    []int
	size     int
	floats   []float32 // one of these has size elements, and the other none
	ints     []int64
	constant bool

	owner    *tensor // whose memory this is: itself, unless it is a view
	readers  []*node // of an owner: the steps that read it or a view of it
	isOutput bool    // of an owner: the caller reads it or a view of it
}

// unsupportedTypes names the standard's element types that package onnx knows only by number.
var unsupportedTypes = map[onnx.Type]string{
	14: "complex64", 15: "complex128", 16: "bfloat16",
	17: "float8e4m3fn", 18: "float8e4m3fnuz", 19: "float8e5m2", 20: "float8e5m2fnuz",
	21: "uint4", 22: "int4", 23: "float4e2m1", 24: "float8e8m0", 25: "uint2", 26: "int2",
}

// newTensor returns a tensor with no memory yet; label names it in errors.
func newTensor(label string, typ onnx.Type, shape []int) *tensor {
	if !typ.IsFloat() && !typ.IsInt() {
		name := cmp.Or(unsupportedTypes[typ], typ.String())
		refuse("%s: element type %s is not supported; export the model in float32", label, name)
	}
	size, err := onnx.Size(shape)
	if err != nil {
		refuse("%s: %w", label, err)
	}
	t := &tensor{typ: typ, shape: append([]int{}, shape...), size: size}
	t.owner = t
	return t
}

// constantTensor returns a constant that shares the source's values.
func constantTensor(source *onnx.Tensor) *tensor {
	label := fmt.Sprintf("tensor %q", source.Name)
	if source.External != nil {
		refuse("%s is stored in another file, %q; load the model from its path, with that file beside it",
			label, source.External["location"])
	}
	t := newTensor(label, source.Type, source.Shape)
	t.constant = true
	if t.typ.IsFloat() {
		t.floats = source.Floats
	} else {
		t.ints = source.Ints
	}
	if have := len(t.floats) + len(t.ints); have != t.size {
		refuse("%s: %v needs %d values, but has %d", label, t, t.size, have)
	}
	return t
}

func (t *tensor) String() string { return fmt.Sprintf("%v%v", t.typ, t.shape) }

func (t *tensor) rank() int { return len(t.shape) }

func (t *tensor) value(name string) *Value {
	return &Value{Name: name, Type: t.typ, Shape: slices.Clone(t.shape), Floats: t.floats, Ints: t.ints}
}

// product returns the number of elements in some of a tensor's dimensions.
func product(dims []int) int {
	size := 1
	for _, d := range dims {
		size *= d
	}
	return size
}

// strides returns the distance between neighbours along each axis of a row-major shape.
func strides(shape []int) []int {
	s := make([]int, len(shape))
	for axis := range s {
		s[axis] = product(shape[axis+1:])
	}
	return s
}

// allAxes returns the axes of a tensor of that rank, in order.
func allAxes(rank int) []int {
	axes := make([]int, rank)
	for i := range axes {
		axes[i] = i
	}
	return axes
}

// ones returns count sizes of 1.
func ones(count int) []int { return slices.Repeat([]int{1}, count) }

// copyFrom copies count elements of src, which has t's type, from position from to position at.
func (t *tensor) copyFrom(at int, src *tensor, from, count int) {
	if t.typ.IsFloat() {
		copy(t.floats[at:at+count], src.floats[from:])
	} else {
		copy(t.ints[at:at+count], src.ints[from:])
	}
}

// ceilDiv is a/b rounded up, for b > 0. For a negative a, it is at most zero.
func ceilDiv(a, b int) int { return (a + b - 1) / b }
