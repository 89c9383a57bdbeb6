package onnx

// Attribute is a named setting of a node. Kind says which field holds it.
type Attribute struct {
	Name    string
	Kind    Kind
	Float   float32
	Int     int64
	String  string
	Tensor  *Tensor
	Floats  []float32
	Ints    []int64
	Strings []string
	Graph   *Graph

	reference string // inside a function: the caller's attribute that gives the value
}

// Kind is the type of an attribute, numbered as in the standard.
type Kind int

// The kinds whose values are kept. Others keep only their number.
const (
	KindFloat   Kind = 1
	KindInt     Kind = 2
	KindString  Kind = 3
	KindTensor  Kind = 4
	KindGraph   Kind = 5
	KindFloats  Kind = 6
	KindInts    Kind = 7
	KindStrings Kind = 8
)

// FloatAttr returns an attribute that holds one float.
func FloatAttr(name string, v float32) Attribute {
	return Attribute{Name: name, Kind: KindFloat, Float: v}
}

// IntAttr returns an attribute that holds one integer.
func IntAttr(name string, v int64) Attribute {
	return Attribute{Name: name, Kind: KindInt, Int: v}
}

// IntsAttr returns an attribute that holds a list of integers.
func IntsAttr(name string, v ...int64) Attribute {
	return Attribute{Name: name, Kind: KindInts, Ints: v}
}
