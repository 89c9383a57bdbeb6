package config

import (
	"reflect"
	"time"
)

// Schema returns the JSON Schema of the files that decode into a struct. It has the
// keys and their types; Load and the struct's own checks judge the values.
func Schema(title string, section any) map[string]any {
	schema := schemaOf(reflect.TypeOf(section))
	schema["$schema"], schema["title"] = "http://json-schema.org/draft-07/schema#", title
	return schema
}

func schemaOf(t reflect.Type) map[string]any {
	typed := func(names ...string) map[string]any { return map[string]any{"type": names} }
	switch zero := reflect.Zero(t); {
	case isSection(t):
		properties, required := map[string]any{}, []string{}
		for _, f := range fieldsOf(t) {
			if properties[f.name] = schemaOf(f.typ); f.option == "required" {
				required = append(required, f.name)
			}
		}
		return map[string]any{"type": []string{"object", "null"}, "properties": properties, "required": required, "additionalProperties": false}
	case t == reflect.TypeFor[time.Duration]():
		return map[string]any{"type": []string{"string", "integer"}, "maximum": 0, "description": "A duration with its unit, such as 20ms"}
	case t.Kind() == reflect.Struct:
		return typed("string", "number", "array")
	case t.Kind() == reflect.Pointer:
		return schemaOf(t.Elem())
	case t.Kind() == reflect.Slice: // one item may stand for a list of it
		item := schemaOf(t.Elem())
		return map[string]any{"anyOf": []any{map[string]any{"type": "array", "items": item}, item}}
	case t.Kind() == reflect.Bool:
		return typed("boolean")
	case zero.CanFloat():
		return typed("number")
	case zero.CanInt() || zero.CanUint():
		return typed("integer")
	}
	return typed("string", "number", "boolean") // text is taken as it is written
}
