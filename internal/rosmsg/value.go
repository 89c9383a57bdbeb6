package rosmsg

// Value is a message that can be changed and written, or a part of one.
type Value struct {
	Name  string // within a Struct
	Kind  Kind
	Bits  uint64   // of a number
	Text  string   // of a String
	Items []*Value // of a Struct, an Array or a Sequence
	// Null is for JSON, which can say that there is no value. CDR cannot.
	Null bool
}

// New returns the field's default: what its file says, or else zeros and empty sequences.
func (f Field) New() *Value {
	v := &Value{Name: f.Name, Kind: f.Kind}
	switch {
	case f.Count != Single:
		v.Kind = Array
		if f.Count == Variable {
			v.Kind = Sequence
		}
		for _, item := range f.defaults {
			v.Items = append(v.Items, &item)
		}
		for len(v.Items) < f.Count {
			v.Items = append(v.Items, f.Element().New())
		}
	case f.Kind == Struct:
		for _, member := range f.Type.Fields {
			v.Items = append(v.Items, member.New())
		}
	case f.defaults != nil:
		v.Bits = f.defaults[0].Bits
		v.Text = f.defaults[0].Text
	}
	return v
}
