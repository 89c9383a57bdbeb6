// Package onnx reads, builds and writes ONNX files. It keeps what is needed to
// run a model and drops the rest: doc strings and value infos. Calls of a
// model's own functions are replaced by their bodies. Package engine runs the result.
package onnx

import (
	"strconv"
	"strings"
)

// Model is one ONNX file.
type Model struct {
	IRVersion       int
	Opsets          map[string]int // by domain; the standard operators' is ""
	Producer        string
	ProducerVersion string
	Metadata        map[string]string
	Graph           Graph
	Source          Source // set by Read alone
}

// Opset returns the version of the standard operator set.
func (m *Model) Opset() int { return m.Opsets[""] }

// Graph is a list of nodes, each of which reads only inputs, initializers and
// the outputs of earlier nodes.
type Graph struct {
	Name         string
	Inputs       []Port // what a caller must feed; never an initializer
	Outputs      []Port
	Initializers []Tensor
	Nodes        []Node
}

// Node is one use of an operator. An empty name among Inputs or Outputs is an
// optional one left out.
type Node struct {
	Name       string
	Op         string
	Domain     string // "" for the standard operators
	Inputs     []string
	Outputs    []string
	Attributes []Attribute
}

// Attribute returns the attribute of that name, or nil.
func (n *Node) Attribute(name string) *Attribute {
	for i := range n.Attributes {
		if n.Attributes[i].Name == name {
			return &n.Attributes[i]
		}
	}
	return nil
}

// Number returns an attribute that is one float or one integer, or the fallback if the node lacks it.
func (n *Node) Number(name string, fallback float32) float32 {
	if a := n.Attribute(name); a != nil {
		return a.Float + float32(a.Int) // the other one is zero
	}
	return fallback
}

// Port is an input or an output of a graph.
type Port struct {
	Name string
	Type Type  // Undefined if the port is not a tensor
	Dims []Dim // nil if the rank is unknown; empty for a scalar
}

// Dim is one dimension of a port.
type Dim struct {
	Size   int    // negative if symbolic
	Symbol string // a symbolic dimension's name, if it has one
}

// Dims returns fixed dimensions; a negative size gives the symbol "batch".
func Dims(shape ...int) []Dim {
	dims := make([]Dim, len(shape))
	for i, size := range shape {
		dims[i].Size = size
		if size < 0 {
			dims[i] = Dim{Size: -1, Symbol: "batch"}
		}
	}
	return dims
}

// Shape returns the port's dimensions, with 1 for each symbolic one.
func (p Port) Shape() []int {
	shape := make([]int, len(p.Dims))
	for i, d := range p.Dims {
		shape[i] = d.Size
		if d.Size < 0 {
			shape[i] = 1
		}
	}
	return shape
}

// String returns the port's type and dimensions, such as "float32[batch 48]".
func (p Port) String() string {
	if p.Dims == nil {
		return p.Type.String() + "[...]"
	}
	words := make([]string, len(p.Dims))
	for i, d := range p.Dims {
		switch {
		case d.Size >= 0:
			words[i] = strconv.Itoa(d.Size)
		case d.Symbol != "":
			words[i] = d.Symbol
		default:
			words[i] = "?"
		}
	}
	return p.Type.String() + "[" + strings.Join(words, " ") + "]"
}
