package config

import (
	"reflect"
	"time"
)

// Encode returns a struct's fields by their `key` tags, as a file would hold
// them. Nil lists and pointers are left out; zeros outside lists stay, as they may
// differ from a default.
func Encode(section any) map[string]any {
	value := reflect.Indirect(reflect.ValueOf(section))
	keys := map[string]any{}
	for _, f := range fieldsOf(value.Type()) {
		if inner := encode(value.FieldByIndex(f.index)); inner != nil {
			keys[f.name] = inner
		}
	}
	return keys
}

func encode(value reflect.Value) any {
	kind := value.Kind()
	switch {
	case (kind == reflect.Slice || kind == reflect.Pointer) && value.IsNil():
		return nil
	case isSection(value.Type()):
		return Encode(value.Interface())
	case kind == reflect.Struct: // a word or numbers, whichever is set
		for _, f := range fieldsOf(value.Type()) {
			if inner := value.FieldByIndex(f.index); !inner.IsZero() {
				return encode(inner)
			}
		}
		return nil
	case kind == reflect.Pointer:
		return encode(value.Elem())
	case kind == reflect.Slice:
		items := make([]any, value.Len())
		for i := range items {
			items[i] = encodeItem(value.Index(i))
		}
		return items
	case value.Type() == reflect.TypeFor[time.Duration]():
		return time.Duration(value.Int()).String()
	}
	return value.Interface()
}

// encodeItem leaves out a section's zeros, since within a list nothing has another default.
func encodeItem(value reflect.Value) any {
	if !isSection(value.Type()) {
		return encode(value)
	}
	keys := map[string]any{}
	for _, f := range fieldsOf(value.Type()) {
		inner := value.FieldByIndex(f.index)
		if !inner.IsZero() || f.option == "required" {
			keys[f.name] = encodeItem(inner)
		}
	}
	return keys
}
