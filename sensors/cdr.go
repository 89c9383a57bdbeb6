package sensors

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

const (
	// cdrHeader is the encapsulation header's size. Alignment counts from its end.
	cdrHeader = 4
	// cdrSlack is the most bytes that may follow a message. Writers pad to four
	// bytes, and may size their buffer as if empty sequences were aligned. A
	// ROS header, the least by which two types differ, takes one more.
	cdrSlack = 15
)

// newCDR reads a ROS 2 message into the tree that its JSON would give.
func newCDR(message string, fields []Field) (*tree, error) {
	root, err := rosMessage(message)
	if err != nil {
		return nil, config.Under("message", err)
	}
	t, err := newTree(func(d *document, payload []byte) error {
		if err := d.parseCDR(root, payload); err != nil {
			return fmt.Errorf("not the CDR of %s: %w", root.name, err)
		}
		return nil
	}, fields)
	if err != nil {
		return nil, err
	}
	for i, f := range fields {
		if err := root.admit(&t.pickers[i], f.Names); err != nil {
			return nil, f.blame(i, err)
		}
	}
	return t, nil
}

type cdrParser struct {
	*document
	cursor
}

func (d *document) parseCDR(root *member, payload []byte) error {
	if len(payload) < cdrHeader || payload[0] != 0 || payload[1] > 1 {
		return errors.New("it does not start with the header of XCDR1, 00 00 or 00 01")
	}
	p := cdrParser{d, cursor{data: payload, at: cdrHeader, bigEndian: payload[1] == 0}}
	p.element(root, nil)
	if left := len(payload) - p.at; p.err == nil && left > cdrSlack {
		return fmt.Errorf("%d bytes follow its end; is it another type of message?", left)
	}
	return p.err
}

func (p *cdrParser) align(size int) { p.take(uint64((cdrHeader - p.at) & (size - 1))) }

func (p *cdrParser) length() uint64 {
	p.align(4)
	return p.uint(4)
}

func (p *cdrParser) field(m *member) {
	if m.count == single {
		p.element(m, m.name)
		return
	}
	count := uint64(m.count)
	if m.count == sequence {
		count = p.length()
	}
	self := p.open(node{kind: list, key: m.name})
	// Each element takes four bytes at least.
	for ; p.has(4*count) && count > 0; count-- {
		p.element(m, nil)
		p.nodes[self].count++
	}
	p.close(self)
}

func (p *cdrParser) element(m *member, key []byte) {
	self := p.open(node{key: key})
	switch n := &p.nodes[self]; {
	case m.members != nil:
		n.kind, n.count = object, len(m.members)
		for i := range m.members {
			p.field(&m.members[i])
		}
	case m.isNumber():
		p.align(m.size)
		n.typed, n.value = true, p.number(m.primitive)
	default:
		text, ended := bytes.CutSuffix(p.take(p.length()), []byte{0})
		if n.text = text; !ended && len(text) > 0 {
			p.fail(fmt.Errorf("the string before byte %d has no terminator", p.at))
		}
	}
	p.close(self)
}
