package config

import (
	"reflect"
	"time"
)

// Schema returns the JSON Schema of the files that decode into a struct. It has the
// keys and their types; Load and the struct's own checks judge the values.
func Schema(title string, section any) map[string]any {
	schema := schemaOf(reflect.TypeOf(section))
	schema["$schema"] = "http://json-schema.org/draft-07/schema#"
	schema["title"] = title
	return schema
}

func schemaOf(t reflect.Type) map[string]any {
	zero := reflect.Zero(t)
	switch {
	case isSection(t):
		return sectionSchema(t)
	case t == reflect.TypeFor[time.Duration]():
		return map[string]any{
			"type":        []string{"string", "integer"},
			"maximum":     0, // only zero needs no unit
			"description": "A duration with its unit, such as 20ms",
		}
	case t.Kind() == reflect.Struct: // a word or numbers
		return ofTypes("string", "number", "array")
	case t.Kind() == reflect.Pointer:
		return schemaOf(t.Elem())
	case t.Kind() == reflect.Slice: // one item may stand for a list of it
		item := schemaOf(t.Elem())
		return map[string]any{"anyOf": []any{map[string]any{"type": "array", "items": item}, item}}
	case t.Kind() == reflect.Bool:
		return ofTypes("boolean")
	case zero.CanFloat():
		return ofTypes("number")
	case zero.CanInt() || zero.CanUint():
		return ofTypes("integer")
	}
	return ofTypes("string", "number", "boolean") // text is taken as it is written
}

func sectionSchema(t reflect.Type) map[string]any {
	properties := map[string]any{}
	required := []string{}
	for _, f := range fieldsOf(t) {
		properties[f.name] = schemaOf(f.typ)
		if f.option == "required" {
			required = append(required, f.name)
		}
	}
	return map[string]any{
		"type":                 []string{"object", "null"},
		"properties":           properties,
		"required":             required,
		"additionalProperties": false,
	}
}

func ofTypes(names ...string) map[string]any { return map[string]any{"type": names} }
