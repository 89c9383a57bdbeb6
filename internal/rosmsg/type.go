// Package rosmsg reads and writes ROS 2 messages in the first version of the
// Common Data Representation, XCDR1, from the text of their .msg files.
package rosmsg

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/text"
)

// The limits of a type, and of a message.
const (
	maxFile       = 64 << 10  // bytes of one .msg file
	maxDefinition = 256 << 10 // bytes of a type with those within it
	maxTypes      = 256       // within one type
	maxDepth      = 16        // types within types
	// MaxLength is the most values that a type has with one element in each sequence.
	MaxLength = 1 << 16
	maxValues = 1 << 19 // in one message
)

// Type is a kind of message. It never changes.
type Type struct {
	Name   string // pkg/Name
	Fields []Field

	values int // with one element in each sequence
	depth  int
}

// Field is a member of a Type. Its Kind, Type and TextBound describe one element.
type Field struct {
	Name string
	Kind Kind
	Type *Type // of a Struct
	// Count is Single, Variable, or the length of an array.
	Count int
	// Bound is the most elements of a sequence, and TextBound the most bytes of a string. Zero is no bound.
	Bound, TextBound int

	key         []byte  // Name, for a Visitor
	defaults    []Value // one for each element
	defaultText string  // as the file has them
}

// The counts of a field that is no array of a fixed length.
const (
	Single   = 0
	Variable = -1 // a sequence: the message gives the length
)

// Root returns the whole message as a field.
func (t *Type) Root() Field { return Field{Name: t.Name, Kind: Struct, Type: t} }

// FullName returns pkg/msg/Name.
func (t *Type) FullName() string { return strings.Replace(t.Name, "/", "/msg/", 1) }

// DDSName returns pkg::msg::dds_::Name_.
func (t *Type) DDSName() string { return strings.Replace(t.Name, "/", "::msg::dds_::", 1) + "_" }

// Element returns one element of an array or a sequence.
func (f Field) Element() Field {
	f.Count = Single
	f.Bound = 0
	f.defaults = nil
	return f
}

// Member returns the place of a Struct's field in Type.Fields.
func (f Field) Member(name string) (int, error) {
	if f.Count != Single {
		return 0, fmt.Errorf("%s has no element %q: it is a list, so give an index in it, or *", f.Name, name)
	}
	if f.Kind != Struct {
		return 0, fmt.Errorf("%s has no element %q", f.Name, name)
	}
	var known []string
	for _, member := range f.Type.Fields {
		known = append(known, member.Name)
	}
	i := slices.Index(known, name)
	if i < 0 {
		return 0, fmt.Errorf("%s has no field %q; %s", f.Name, name, text.Suggest(name, known))
	}
	return i, nil
}

// IsTime reports whether the field is one ROS stamp.
func (f Field) IsTime() bool {
	return f.Count == Single && f.Kind == Struct && f.Type.Name == "builtin_interfaces/Time"
}

// Schema returns the type's fields, and then those of each type within it, as MCAP's ros2msg has them.
func (t *Type) Schema() string { return t.text(false) }

// Definition is Schema with the fields' defaults. Parse makes the same type from it.
// It is never empty, even for a type with no fields.
func (t *Type) Definition() string { return cmp.Or(t.text(true), "\n") }

func (t *Type) text(withDefaults bool) string {
	var b strings.Builder
	needed := []*Type{t}
	for i := 0; i < len(needed); i++ {
		if i > 0 {
			b.WriteString(strings.Repeat("=", 80) + "\nMSG: " + needed[i].Name + "\n")
		}
		for _, f := range needed[i].Fields {
			b.WriteString(f.typeText() + " " + f.Name)
			if withDefaults && f.defaultText != "" {
				b.WriteString(" " + f.defaultText)
			}
			b.WriteString("\n")
			if f.Kind == Struct && !slices.Contains(needed, f.Type) {
				needed = append(needed, f.Type)
			}
		}
	}
	return b.String()
}

func (f Field) typeText() string {
	element := f.Kind.String()
	if f.Kind == Struct {
		element = f.Type.Name
	}
	if f.TextBound > 0 {
		element += fmt.Sprintf("<=%d", f.TextBound)
	}
	switch {
	case f.Count == Single:
		return element
	case f.Bound > 0:
		return fmt.Sprintf("%s[<=%d]", element, f.Bound)
	case f.Count == Variable:
		return element + "[]"
	}
	return fmt.Sprintf("%s[%d]", element, f.Count)
}
