package simrobot

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/text"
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
		sent = sent[p.size:]
		switch {
		case len(p.field.Names) > 0:
			root = putList(root, p.namesPath, p.field.Names)
			root = putList(root, p.path, values)
		case p.size == 1 && !slices.ContainsFunc(p.path, crosses):
			root = put(root, p.path, values[0])
		default:
			root = putList(root, p.path, values)
		}
	}
	return json.Marshal(root)
}

func crosses(s text.PathStep) bool { return s.Key == text.EveryElement }

// putList returns tree with a list at path, or with a value in each element of
// the first list that path crosses. Any further list has one element.
func putList[T any](tree any, path []text.PathStep, values []T) any {
	first := slices.IndexFunc(path, crosses)
	if first < 0 {
		return put(tree, path, values)
	}
	path = slices.Clone(path)
	for i := range path {
		if crosses(path[i]) {
			path[i].Index = 0
		}
	}
	for k, value := range values {
		path[first].Index = k
		tree = put(tree, path, value)
	}
	return tree
}

// put returns tree with value at path.
func put(tree any, path []text.PathStep, value any) any {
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
