package config

import (
	"reflect"
	"strings"
	"sync"
)

// field is a struct field that a key fills.
type field struct {
	name, option string
	index        []int
	typ          reflect.Type
}

// knownFields holds each struct type's fields, which every entry of a list asks for.
var knownFields sync.Map

// fieldsOf returns a slice that is shared, and must not be changed.
func fieldsOf(t reflect.Type) []field {
	if known, ok := knownFields.Load(t); ok {
		return known.([]field)
	}
	var fields []field
	for i := range t.NumField() {
		tag, ok := t.Field(i).Tag.Lookup("key")
		if !ok {
			continue
		}
		name, option, _ := strings.Cut(tag, ",")
		if option != "squash" {
			fields = append(fields, field{name: name, option: option, index: []int{i}, typ: t.Field(i).Type})
			continue
		}
		for _, inner := range fieldsOf(t.Field(i).Type) {
			inner.index = append([]int{i}, inner.index...)
			fields = append(fields, inner)
		}
	}
	knownFields.Store(t, fields)
	return fields
}

// isSection reports whether t is written as keys, unlike a word-or-numbers struct.
func isSection(t reflect.Type) bool {
	if t.Kind() != reflect.Struct {
		return false
	}
	fields := fieldsOf(t)
	return len(fields) == 0 || fields[0].name != ""
}

// leafKeys lists the keys that an override may set. A list of sections is one key,
// and is left out unless lists is true.
func leafKeys(t reflect.Type, prefix string, lists bool) []string {
	var keys []string
	for _, f := range fieldsOf(t) {
		isListOfSections := f.typ.Kind() == reflect.Slice && isSection(f.typ.Elem())
		switch {
		case isSection(f.typ):
			keys = append(keys, leafKeys(f.typ, join(prefix, f.name), lists)...)
		case lists || !isListOfSections:
			keys = append(keys, join(prefix, f.name))
		}
	}
	return keys
}
