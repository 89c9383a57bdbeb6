package sensors

import (
	"errors"
	"fmt"

	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
)

// bridgeStamp is the size of the time that a ROS bridge can put before a
// message, which is a CDR message itself: a header, seconds and nanoseconds.
const bridgeStamp = rosmsg.HeaderSize + 8

// newCDR reads a ROS 2 message into the tree that its JSON would give.
func newCDR(e Encoding, fields []Field) (*tree, error) {
	message, err := rosmsg.Configured(e.Message, e.Messages, e.Definition)
	if err != nil {
		return nil, err
	}
	builder := &cdrBuilder{}
	t, err := newTree(func(d *document, payload []byte) error {
		builder.document = d
		err := message.Decode(payload, builder)
		if err == nil {
			return nil
		}
		if followsStamp(message, payload) {
			err = errors.New("a stamp comes before it: turn off the bridge's inject_timestamp")
		}
		return fmt.Errorf("not the CDR of %s: %w", message.Name, err)
	}, fields)
	if err != nil {
		return nil, err
	}
	for i, f := range fields {
		if err := admit(message.Root(), &t.pickers[i], f.Names); err != nil {
			return nil, f.blame(i, err)
		}
	}
	return t, nil
}

// followsStamp reports whether a payload is the message with a bridge's stamp before it.
func followsStamp(message *rosmsg.Type, payload []byte) bool {
	return len(payload) > bridgeStamp && message.Decode(payload[bridgeStamp:], &cdrBuilder{document: &document{}}) == nil
}

// cdrBuilder is a rosmsg.Visitor that fills a document.
type cdrBuilder struct {
	document *document
	parents  []int // the nodes that are open
}

func (b *cdrBuilder) Open(key []byte, kind rosmsg.Kind) {
	n := b.add(key)
	n.kind = list
	if kind == rosmsg.Struct {
		n.kind = object
	}
	b.parents = append(b.parents, len(b.document.nodes)-1)
}

func (b *cdrBuilder) Close() {
	last := len(b.parents) - 1
	b.document.close(b.parents[last])
	b.parents = b.parents[:last]
}

func (b *cdrBuilder) Number(key []byte, kind rosmsg.Kind, bits uint64) {
	n := b.add(key)
	n.typed = true
	n.value = kind.Float(bits)
}

func (b *cdrBuilder) Text(key, text []byte) { b.add(key).text = text }

// add appends a child to the open node. The pointer is valid until the next is added.
func (b *cdrBuilder) add(key []byte) *node {
	d := b.document
	if len(b.parents) > 0 {
		d.nodes[b.parents[len(b.parents)-1]].count++
	}
	d.nodes = append(d.nodes, node{})
	n := &d.nodes[len(d.nodes)-1]
	n.key = key
	n.end = len(d.nodes)
	return n
}
