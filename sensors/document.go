package sensors

import (
	"fmt"
	"hash/maphash"
)

// document is a parsed message: its tree in depth-first order, in memory that
// the next message reuses.
type document struct {
	nodes     []node
	unescaped []byte // holds the keys and strings that are not in the payload as they stand
	// children finds a child of a wide node, which each of thousands of channels
	// would otherwise search for.
	children map[childKey]int
}

// childKey is a parent, with a list's position or the hash of an object's key.
type childKey struct {
	parent int
	place  uint64
}

// wide is the most children that are quicker to search than to index.
const wide = 32

var hashSeed = maphash.MakeSeed()

// node is one value of a message. Its first child, if it has any, is the next node, and
// each child's end is the index of the next.
type node struct {
	kind    kind
	typed   bool // the scalar is in value
	indexed bool // its children are in the document's index
	value   float64
	key     []byte // within an object
	text    []byte // of a scalar
	count   int    // children
	end     int    // the index after this node's last descendant
}

type kind uint8

const (
	scalar kind = iota
	list
	object
)

// absent is the index of a node that is not there.
const absent = -1

var errTooDeep = fmt.Errorf("the message nests deeper than the limit of %d", MaxDepth)

func numberNode(x float64) node { return node{typed: true, value: x} }

// number reads a scalar, quoted or not. What is no number is missing.
func (n *node) number() float64 {
	if n.typed {
		return n.value
	}
	x, _ := parseNumber(n.text)
	return x
}

// reset empties the document. It lets go of the megabytes that one huge message
// took, once a small one has followed it.
func (d *document) reset() {
	const roomy = 1 << 14 // nodes
	if cap(d.nodes) > roomy && len(d.nodes) < cap(d.nodes)/16 {
		*d = document{}
	}
	d.nodes = d.nodes[:0]
	d.unescaped = d.unescaped[:0]
	clear(d.children)
}

// open appends a node, whose children are those appended until close.
func (d *document) open(n node) int {
	d.nodes = append(d.nodes, n)
	return len(d.nodes) - 1
}

func (d *document) close(i int) { d.nodes[i].end = len(d.nodes) }

// holdsOnlyLeaves reports whether no child of a node has children itself.
func (d *document) holdsOnlyLeaves(parent int) bool {
	descendants := d.nodes[parent].end - parent - 1
	return descendants == d.nodes[parent].count
}

// member returns the child of an object that has this key.
func (d *document) member(parent int, key string) int {
	if d.nodes[parent].count > wide {
		i := d.indexedChild(parent, maphash.String(hashSeed, key))
		// Otherwise two keys have one hash, and the search below settles it.
		if i == absent || string(d.nodes[i].key) == key {
			return i
		}
	}
	for i := parent + 1; i < d.nodes[parent].end; i = d.nodes[i].end {
		if string(d.nodes[i].key) == key {
			return i
		}
	}
	return absent
}

// item returns a list's nth child.
func (d *document) item(parent, n int) int {
	if n < 0 || n >= d.nodes[parent].count {
		return absent
	}
	if n > wide {
		return d.indexedChild(parent, uint64(n))
	}
	i := parent + 1
	for range n {
		i = d.nodes[i].end
	}
	return i
}

func (d *document) indexedChild(parent int, place uint64) int {
	if !d.nodes[parent].indexed {
		d.index(parent)
	}
	if i, found := d.children[childKey{parent, place}]; found {
		return i
	}
	return absent
}

// index adds a node's children to the index. Of two with one key, the first counts.
func (d *document) index(parent int) {
	if d.children == nil {
		d.children = map[childKey]int{}
	}
	d.nodes[parent].indexed = true
	position := uint64(0)
	for i := parent + 1; i < d.nodes[parent].end; i = d.nodes[i].end {
		key := childKey{parent, position}
		if d.nodes[parent].kind == object {
			key.place = maphash.Bytes(hashSeed, d.nodes[i].key)
		}
		if _, repeated := d.children[key]; !repeated {
			d.children[key] = i
		}
		position++
	}
}
