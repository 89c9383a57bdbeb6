package engine

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// attribute returns the node's attribute, or nil if it is absent, and notes that
// the operator knows it.
func (n *node) attribute(name string, kind onnx.Kind) *onnx.Attribute {
	n.asked[name] = true
	a := n.source.Attribute(name)
	n.require(a == nil || a.Kind == kind, "attribute %q has the wrong type", name)
	return a
}

// hasAttr reports whether the attribute is given. That does not count as asking for it.
func (n *node) hasAttr(name string) bool { return n.source.Attribute(name) != nil }

func (n *node) intAttr(name string, fallback int) int {
	if a := n.attribute(name, onnx.KindInt); a != nil {
		return onnx.ClampInt(a.Int)
	}
	return fallback
}

func (n *node) floatAttr(name string, fallback float32) float32 {
	if a := n.attribute(name, onnx.KindFloat); a != nil {
		return a.Float
	}
	return fallback
}

// intsAttr returns nil only if the attribute is absent.
func (n *node) intsAttr(name string) []int {
	if a := n.attribute(name, onnx.KindInts); a != nil {
		return clampInts(a.Ints)
	}
	return nil
}

// intsAttrOrInput returns a list that is an attribute before opset since, and
// input i from then on. It returns nil only if the list is absent.
func (n *node) intsAttrOrInput(name string, since, i int) []int {
	if n.opset < since {
		n.require(n.optional(i) == nil, "%q is an attribute, not an input, before opset %d", name, since)
		return n.intsAttr(name)
	}
	if n.optional(i) == nil {
		return nil
	}
	return n.constantInts(i)
}

func clampInts(values []int64) []int {
	ints := make([]int, len(values))
	for i, v := range values {
		ints[i] = onnx.ClampInt(v)
	}
	return ints
}

func (n *node) stringAttr(name, fallback string) string {
	if a := n.attribute(name, onnx.KindString); a != nil {
		return a.String
	}
	return fallback
}

// flagAttr returns an integer attribute that says yes or no.
func (n *node) flagAttr(name string, fallback bool) bool {
	if a := n.attribute(name, onnx.KindInt); a != nil {
		return a.Int != 0
	}
	return fallback
}

// typeAttr returns an attribute that names an element type.
func (n *node) typeAttr(name string, fallback onnx.Type) onnx.Type {
	return onnx.Type(n.intAttr(name, int(fallback)))
}

func (n *node) requireAttr(name string) { n.require(n.hasAttr(name), "attribute %q is required", name) }

// choiceAttr returns a string attribute that must be one of choices; by default, the first.
func (n *node) choiceAttr(name string, choices ...string) string {
	a := n.attribute(name, onnx.KindString)
	if a == nil {
		return choices[0]
	}
	n.require(slices.Contains(choices, a.String), "attribute %q is %q, not one of %q", name, a.String, choices)
	return a.String
}
