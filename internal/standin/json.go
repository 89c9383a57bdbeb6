package standin

import (
	"encoding/json"
	"math"

	"github.com/surefoot-robotics/surefoot/internal/dotted"
)

// encodeJSON takes the parts' values end to end.
func encodeJSON(parts []part, sent []float64) ([]byte, error) {
	var root any
	for _, p := range parts {
		values := make([]any, p.size) // nil is a lost value
		for k, x := range sent[:p.size] {
			if !math.IsNaN(x) {
				values[k] = x
			}
		}
		switch sent = sent[p.size:]; {
		case len(p.field.Names) > 0:
			root = put(put(root, p.namesPath, p.field.Names), p.path, values)
		case p.size == 1:
			root = put(root, p.path, values[0])
		default:
			root = put(root, p.path, values)
		}
	}
	return json.Marshal(root)
}

// put returns tree with value at path.
func put(tree any, path []dotted.Step, value any) any {
	const longestList = 4096 // a larger index is written as a key
	if len(path) == 0 {
		return value
	}
	object, isObject := tree.(map[string]any)
	if i := path[0].Index; !isObject && i >= 0 && i < longestList {
		list, _ := tree.([]any)
		list = append(list, make([]any, max(0, i+1-len(list)))...)
		list[i] = put(list[i], path[1:], value)
		return list
	}
	if !isObject {
		object = map[string]any{}
	}
	object[path[0].Key] = put(object[path[0].Key], path[1:], value)
	return object
}
