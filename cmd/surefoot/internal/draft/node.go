package draft

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type shape int

const (
	scalarShape shape = iota
	listShape
	mapShape
)

// node is a YAML value, as it is read and as it is written. Its keys keep their order.
type node struct {
	shape shape
	key   string // within a map
	text  string
	// bare text is written as it is. Any other is quoted unless it can only be a word.
	bare  bool
	items []*node
	// above and beside are comments, and anchor is the name for a list that is written twice.
	above, beside, anchor string

	// These are set by reading.
	line         int
	null, tagged bool
}

// get follows keys through maps. It returns nil for what is absent or null.
func (n *node) get(keys ...string) *node {
	if n == nil || n.null {
		return nil
	}
	if len(keys) == 0 {
		return n
	}
	for _, item := range n.children() {
		if item.key == keys[0] {
			return item.get(keys[1:]...)
		}
	}
	return nil
}

func (n *node) children() []*node {
	if n == nil {
		return nil
	}
	return n.items
}

func (n *node) word() string {
	if n == nil {
		return ""
	}
	return n.text
}

// newMap takes keys and values in turn.
func newMap(pairs ...any) *node {
	n := &node{shape: mapShape}
	for pair := range slices.Chunk(pairs, 2) {
		n.set(fmt.Sprint(pair[0]), pair[1])
	}
	return n
}

// set gives a key a value, unless that is empty, and returns the value's node.
func (n *node) set(key string, value any) *node {
	item := nodeOf(value)
	item.key = key
	if item.text == "" && len(item.items) == 0 {
		return item
	}
	at := slices.IndexFunc(n.items, func(old *node) bool { return old.key == key })
	if at < 0 {
		n.items = append(n.items, item)
	} else {
		n.items[at] = item
	}
	return item
}

// section returns the map or list under a key, and adds it if it is absent.
func (n *node) section(key string, s shape) *node {
	found := n.get(key)
	if found != nil && found.shape == s {
		return found
	}
	n.remove(key)
	return n.add(&node{shape: s, key: key})
}

func (n *node) add(item *node) *node {
	n.items = append(n.items, item)
	return item
}

func (n *node) remove(key string) {
	n.items = slices.DeleteFunc(n.items, func(item *node) bool { return item.key == key })
}

// comment adds lines above the node.
func (n *node) comment(lines ...string) {
	n.above = strings.Trim(n.above+"\n"+strings.Join(lines, "\n"), "\n")
}

func nodeOf(value any) *node {
	switch v := value.(type) {
	case *node:
		return v
	case string:
		return &node{text: v}
	case float64:
		return &node{text: formatNumber(v), bare: true}
	case []string:
		return listOf(v)
	case []int:
		return listOf(v)
	case []float64:
		return listOf(v)
	}
	return &node{text: fmt.Sprint(value), bare: true}
}

func listOf[T any](values []T) *node {
	n := &node{shape: listShape}
	for _, value := range values {
		n.add(nodeOf(value))
	}
	return n
}

// scalarOrList writes one number for a list that has only one, and nothing if that is the default.
func scalarOrList(values []float64, fallback float64) *node {
	switch {
	case len(values) == 0 || slices.Min(values) != slices.Max(values):
		return nodeOf(values)
	case values[0] == fallback:
		return &node{}
	}
	return nodeOf(values[0])
}

// noDefault is a fallback that no value equals.
var noDefault = math.NaN()

// formatNumber gives the fewest digits that make the same float32, which is what models compute in.
func formatNumber(x float64) string {
	if x == 0 {
		return "0"
	}
	return strconv.FormatFloat(x, 'g', -1, 32)
}

var (
	wordPattern    = regexp.MustCompile(`^[A-Za-z_/][\w./*-]*$`)
	keywordPattern = regexp.MustCompile(`(?i)^(null|true|false|yes|no|on|off)$`)
)

// quote keeps a text from being read as anything else.
func quote(text string) string {
	if wordPattern.MatchString(text) && !keywordPattern.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}
