package sensors

import (
	"bytes"
	"math"
	"strconv"
	"unsafe"
)

// document is a parsed message: its tree in depth-first order, in memory that
// the next message reuses.
type document struct {
	nodes     []node
	unescaped []byte
}

type node struct {
	kind  kind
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

// number reads a scalar, quoted or not. What is no finite number is missing.
func number(text []byte) float64 {
	text = bytes.TrimSpace(text)
	switch string(text) {
	case "true", "True":
		return 1
	case "false", "False":
		return 0
	}
	// ParseFloat allocates its errors, so the words for "missing" stop here.
	if len(text) == 0 || text[len(text)-1] > '9' {
		return math.NaN()
	}
	x, err := strconv.ParseFloat(unsafe.String(&text[0], len(text)), 64)
	if err != nil || math.Abs(x) > math.MaxFloat32 {
		return math.NaN()
	}
	return x
}
