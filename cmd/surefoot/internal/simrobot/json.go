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
			root = putArray(root, p.namesPath, p.field.Names)
			root = putArray(root, p.path, values)
		case p.size == 1 && !slices.ContainsFunc(p.path, isWildcard):
			root = put(root, p.path, values[0])
		default:
			root = putArray(root, p.path, values)
		}
	}
	return json.Marshal(root)
}

// isWildcard reports whether a step stands for every element of an array.
func isWildcard(s text.PathStep) bool { return s.Key == text.EveryElement }

// putArray returns tree with an array at path, or with a value in each element of
// the array at path's first wildcard. The array at any further wildcard has one element.
func putArray[T any](tree any, path []text.PathStep, values []T) any {
	first := slices.IndexFunc(path, isWildcard)
	if first < 0 {
		return put(tree, path, values)
	}
	path = slices.Clone(path)
	for i := range path {
		if isWildcard(path[i]) {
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
	const longestArray = 4096 // a larger index is written as a key
	if len(path) == 0 {
		return value
	}
	object, isObject := tree.(map[string]any)
	i := path[0].Index
	if !isObject && i >= 0 && i < longestArray {
		array, _ := tree.([]any)
		for len(array) <= i {
			array = append(array, nil)
		}
		array[i] = put(array[i], path[1:], value)
		return array
	}
	if !isObject {
		object = map[string]any{}
	}
	object[path[0].Key] = put(object[path[0].Key], path[1:], value)
	return object
}
