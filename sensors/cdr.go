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
	// bridgeStamp is the size of the time that a ROS bridge can put before a
	// message, which is a CDR message itself: a header, seconds and nanoseconds.
	bridgeStamp = cdrHeader + 8
)

// newCDR reads a ROS 2 message into the tree that its JSON would give.
func newCDR(message string, fields []Field) (*tree, error) {
	root, err := rosMessage(message)
	if err != nil {
		return nil, config.Under("message", err)
	}
	t, err := newTree(func(d *document, payload []byte) error {
		err := d.parseCDR(root, payload)
		if err == nil {
			return nil
		}
		if followsStamp(root, payload) {
			err = errors.New("a stamp comes before it: turn off the bridge's inject_timestamp")
		}
		return fmt.Errorf("not the CDR of %s: %w", root.name, err)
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

// followsStamp reports whether a payload is the message with a bridge's stamp before it.
func followsStamp(root *member, payload []byte) bool {
	return len(payload) > bridgeStamp && new(document).parseCDR(root, payload[bridgeStamp:]) == nil
}

// cdrParser reads the Common Data Representation in its first version, XCDR1. That
// carries no names or types, so a member says what comes next.
type cdrParser struct {
	*document
	cursor
	emptySequences int // of numbers
}

// slack is the most bytes that may follow the message. Writers pad to four or
// eight bytes, and may size their buffer as if empty sequences were aligned. A
// type of fixed size thus has no room for a stamp, with or without a header.
func (p *cdrParser) slack() int { return max(7, 3+4*p.emptySequences) }

func (d *document) parseCDR(root *member, payload []byte) error {
	if len(payload) < cdrHeader || payload[0] != 0 || payload[1] > 1 {
		return errors.New("it does not start with the header of XCDR1, 00 00 or 00 01")
	}
	p := cdrParser{document: d, cursor: cursor{data: payload, at: cdrHeader, bigEndian: payload[1] == 0}}
	p.element(root, nil)
	left := len(payload) - p.at
	if p.err == nil && left > p.slack() {
		return fmt.Errorf("%d bytes follow its end; is it another type of message?", left)
	}
	return p.err
}

// align passes over the padding before a number, whose size is a power of two.
func (p *cdrParser) align(size int) { p.take(uint64((cdrHeader - p.at) & (size - 1))) }

func (p *cdrParser) length() uint64 {
	p.align(4)
	return p.uint(4)
}

// field reads a member, which may be an array or a sequence.
func (p *cdrParser) field(m *member) {
	if m.count == single {
		p.element(m, m.name)
		return
	}
	count := uint64(m.count)
	if m.count == sequence {
		count = p.length()
	}
	if count == 0 && m.isNumber() {
		p.emptySequences++
	}
	self := p.open(node{kind: list, key: m.name})
	for left := count; left > 0; left-- {
		if !p.has(4 * left) { // each element takes four bytes at least
			p.failShortOf(4 * left)
			break
		}
		p.element(m, nil)
		p.nodes[self].count++
	}
	p.close(self)
}

// element reads one struct, number or string.
func (p *cdrParser) element(m *member, key []byte) {
	self := p.open(node{key: key})
	n := &p.nodes[self] // valid only until another node is opened
	switch {
	case m.members != nil:
		n.kind = object
		n.count = len(m.members)
		for i := range m.members {
			p.field(&m.members[i])
		}
	case m.isNumber():
		p.align(m.size)
		n.typed = true
		n.value = p.number(m.primitive)
	default:
		n.text = p.text()
	}
	p.close(self)
}

// text reads a string, and returns it without its terminator.
func (p *cdrParser) text() []byte {
	text, ended := bytes.CutSuffix(p.take(p.length()), []byte{0})
	if !ended && len(text) > 0 {
		p.fail(fmt.Errorf("the string before byte %d has no terminator", p.at))
	}
	// Behind a stamp, the message's own header reads as the length of a string.
	if bytes.IndexByte(bytes.TrimRight(text, "\x00"), 0) >= 0 {
		p.fail(fmt.Errorf("the string before byte %d is not text", p.at))
	}
	return text
}
