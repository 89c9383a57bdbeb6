package sensors

import (
	"fmt"
	"math"
	"strconv"
)

// msgpackParser reads MessagePack. The libraries allocate for a message whose
// shape they are not told.
type msgpackParser struct {
	*document
	cursor
}

func (d *document) parseMessagePack(payload []byte) error {
	p := msgpackParser{d, cursor{data: payload, bigEndian: true}}
	p.value(nil, 0)
	if p.err == nil && p.at < len(payload) {
		p.err = fmt.Errorf("%d bytes follow its end", len(payload)-p.at)
	}
	if p.err != nil {
		return fmt.Errorf("not MessagePack: %w", p.err)
	}
	return nil
}

func (p *msgpackParser) value(key []byte, depth int) {
	n, count := p.head()
	n.key = key
	self := p.open(n)
	if n.kind != scalar && depth >= MaxDepth {
		p.fail(errTooDeep)
	}
	for left := count; left > 0; left-- {
		if !p.has(left) { // each child takes a byte at least
			p.failShortOf(left)
			break
		}
		var key []byte
		if n.kind == object {
			key = p.key()
		}
		p.value(key, depth+1)
		p.nodes[self].count++
	}
	p.close(self)
}

// key gives a number as its digits, so that a path can name it.
func (p *msgpackParser) key() []byte {
	at := p.at
	n, _ := p.head()
	if n.kind != scalar {
		p.fail(fmt.Errorf("the key at byte %d is a list or a map", at))
	}
	if !n.typed || math.IsNaN(n.value) {
		return n.text
	}
	start := len(p.unescaped)
	p.unescaped = strconv.AppendInt(p.unescaped, int64(n.value), 10)
	return p.unescaped[start:]
}

// head reads a scalar, or the start of a list or a map and how many children it declares.
// The comments give the formats' names in the specification. Within a family, each tag
// doubles the size of the one before.
func (p *msgpackParser) head() (n node, count uint64) {
	tag := p.uint(1)
	switch {
	case tag <= 0x7f || tag >= 0xe0: // positive and negative fixint
		return numberNode(float64(int8(tag))), 0
	case tag <= 0x8f: // fixmap
		return node{kind: object}, tag & 0x0f
	case tag <= 0x9f: // fixarray
		return node{kind: list}, tag & 0x0f
	case tag <= 0xbf: // fixstr
		n.text = p.take(tag & 0x1f)
	case tag == 0xc0: // nil
	case tag == 0xc1: // never used
		p.fail(fmt.Errorf("byte %d is 0xc1, which starts no value", p.at-1))
	case tag <= 0xc3: // false, true
		n = numberNode(float64(tag - 0xc2))
	case tag <= 0xc6: // bin 8 to 32, which may be a name but is no number
		n = numberNode(math.NaN())
		n.text = p.take(p.uint(1 << (tag - 0xc4)))
	case tag <= 0xc9: // ext 8 to 32
		n = p.extension(p.uint(1 << (tag - 0xc7)))
	case tag <= 0xcb: // float 32 and 64
		n = numberNode(p.number(primitive{floating, 4 << (tag - 0xca)}))
	case tag <= 0xcf: // uint 8 to 64
		n = numberNode(p.number(primitive{unsigned, 1 << (tag - 0xcc)}))
	case tag <= 0xd3: // int 8 to 64
		n = numberNode(p.number(primitive{signed, 1 << (tag - 0xd0)}))
	case tag <= 0xd8: // fixext 1 to 16
		n = p.extension(1 << (tag - 0xd4))
	case tag <= 0xdb: // str 8 to 32
		n.text = p.take(p.uint(1 << (tag - 0xd9)))
	case tag <= 0xdd: // array 16 and 32
		return node{kind: list}, p.uint(2 << (tag - 0xdc))
	default: // map 16 and 32
		return node{kind: object}, p.uint(2 << (tag - 0xde))
	}
	return n, 0
}

// extension reads the standard timestamp as seconds. Any other is missing.
func (p *msgpackParser) extension(size uint64) node {
	const timestamp = 0xff // the type −1
	typ := p.uint(1)
	body := p.take(size)
	if typ != timestamp {
		return node{}
	}
	var seconds, nanoseconds float64
	switch len(body) {
	case 4:
		seconds = float64(bits(body, true))
	case 8: // 30 bits of nanoseconds, then 34 of seconds
		both := bits(body, true)
		nanoseconds = float64(both >> 34)
		seconds = float64(both & (1<<34 - 1))
	case 12: // 32 bits of nanoseconds, then 64 of signed seconds
		nanoseconds = float64(bits(body[:4], true))
		seconds = float64(int64(bits(body[4:], true)))
	default:
		return node{}
	}
	return numberNode(seconds + nanoseconds/1e9)
}
