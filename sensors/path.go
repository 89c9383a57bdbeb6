package sensors

import "github.com/surefoot-robotics/surefoot/internal/text"

type step = text.PathStep

// match is how far a path leads into a document.
type match struct {
	node int
	// rest is the steps that were not taken. If the match is ok and there are
	// any, node is a list and the first of them is the * that crosses it.
	rest []step
	ok   bool
}

func (m match) crosses() bool { return m.ok && len(m.rest) > 0 }

// follow takes a path from a node, up to the first list that it crosses. Where a
// key leads nowhere, it tries the keys that hold dots, the shortest first. No
// node is visited twice. A failure is the one that got furthest.
func (d *document) follow(at int, path []step) match {
	here := match{node: at, rest: path}
	isList := d.nodes[at].kind == list
	if len(path) == 0 || isList && path[0].Key == text.EveryElement {
		here.ok = true
		return here
	}
	if isList {
		return d.further(here, d.item(at, path[0].Index), path[1:])
	}
	best := d.further(here, d.member(at, path[0].Key), path[1:])
	for i, key := range path[0].Joined {
		if best.ok {
			break
		}
		best = d.further(best, d.member(at, key), path[i+2:])
	}
	return best
}

// further follows a path from a child, which may be absent, and returns the better match.
func (d *document) further(best match, child int, path []step) match {
	if child == absent {
		return best
	}
	m := d.follow(child, path)
	if m.ok || len(m.rest) < len(best.rest) {
		return m
	}
	return best
}

// gather appends the nodes that a path leads to, through every list that it
// crosses or ends at. An element that lacks the path gives absent.
func (d *document) gather(nodes []int, at int, path []step) []int {
	m := d.follow(at, path)
	switch {
	case !m.ok:
		return append(nodes, absent)
	case d.nodes[m.node].kind != list:
		return append(nodes, m.node)
	case m.crosses():
		m.rest = m.rest[1:]
	}
	for i := m.node + 1; i < d.nodes[m.node].end; i = d.nodes[i].end {
		nodes = d.gather(nodes, i, m.rest)
	}
	return nodes
}
