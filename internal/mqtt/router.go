package mqtt

import (
	"slices"
	"strings"
)

// Router finds the filters that match a topic, in a time that depends on the
// topic's levels and not on the number of filters. It is for one goroutine.
type Router struct {
	root    filterTree
	matches []int
}

// NewRouter indexes filters, which may repeat and may be shared.
func NewRouter(filters []string) *Router {
	r := &Router{matches: make([]int, 0, len(filters))}
	for i, filter := range filters {
		r.root.add(Unshared(filter), i)
	}
	return r
}

// Match returns the indices of the filters that match a topic, in ascending
// order. It does not allocate, and the next call overwrites its result.
func (r *Router) Match(topic string) []int {
	r.matches = r.matches[:0]
	r.collect(&r.root, topic, !isReserved(topic))
	slices.Sort(r.matches)
	return r.matches
}

// collect adds the filters below a node that match the remaining levels of a topic.
func (r *Router) collect(node *filterTree, levels string, wildcards bool) {
	level, rest, goesOn := strings.Cut(levels, "/")
	var next [2]*filterTree
	if level != "+" && level != "#" {
		next[0] = node.children[level]
	}
	if wildcards {
		next[1] = node.children["+"]
		r.addEndingAt(node.children["#"])
	}
	for _, child := range next {
		switch {
		case child == nil:
		case goesOn:
			r.collect(child, rest, true)
		default:
			r.addEndingAt(child)
			r.addEndingAt(child.children["#"]) // a/# matches a
		}
	}
}

func (r *Router) addEndingAt(node *filterTree) {
	if node != nil {
		r.matches = append(r.matches, node.ending...)
	}
}

// filterTree is a trie of filters, with one level to an edge.
type filterTree struct {
	children map[string]*filterTree
	// ending holds the indices of the filters that end here.
	ending []int
}

func (t *filterTree) add(filter string, index int) {
	node := t
	for level := range strings.SplitSeq(filter, "/") {
		if node.children == nil {
			node.children = map[string]*filterTree{}
		}
		if node.children[level] == nil {
			node.children[level] = &filterTree{}
		}
		node = node.children[level]
	}
	node.ending = append(node.ending, index)
}
