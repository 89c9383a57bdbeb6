package sensors

import "fmt"

// document is a parsed message: its tree in depth-first order, in memory that
// the next message reuses.
type document struct {
	nodes     []node
	unescaped []byte
}

type node struct {
	kind  kind
	typed bool // the scalar is in value
	value float64
	key   []byte // within an object
	text  []byte // of a scalar
	count int    // children
	end   int    // the index after this node's last descendant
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
	d.nodes, d.unescaped = d.nodes[:0], d.unescaped[:0]
}

// open appends a node, whose children are those appended until close.
func (d *document) open(n node) int {
	d.nodes = append(d.nodes, n)
	return len(d.nodes) - 1
}

func (d *document) close(i int) { d.nodes[i].end = len(d.nodes) }

// member returns the child of an object that has this key.
func (d *document) member(parent int, key string) int {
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
	i := parent + 1
	for range n {
		i = d.nodes[i].end
	}
	return i
}

func (d *document) find(path []step) int {
	i := 0
	for _, s := range path {
		if d.nodes[i].kind == list {
			i = d.item(i, s.Index)
		} else {
			i = d.member(i, s.Key)
		}
		if i == absent {
			break
		}
	}
	return i
}
