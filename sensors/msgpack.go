package sensors

import (
	"fmt"
	"math"
	"strconv"
)

// packParser reads MessagePack. The libraries allocate for a message whose
// shape they are not told.
type packParser struct {
	*document
	cursor
}

func (d *document) parseMessagePack(payload []byte) error {
	p := packParser{d, cursor{data: payload, bigEndian: true}}
	p.value(nil, 0)
	if p.err == nil && p.at < len(payload) {
		p.err = fmt.Errorf("%d bytes follow its end", len(payload)-p.at)
	}
	if p.err != nil {
		return fmt.Errorf("not MessagePack: %w", p.err)
	}
	return nil
}

func (p *packParser) value(key []byte, depth int) {
	n, count := p.head()
	n.key = key
	self := p.open(n)
	if n.kind != scalar && depth >= MaxDepth {
		p.fail(errTooDeep)
	}
	// Each child takes a byte at least.
	for ; p.has(count) && count > 0; count-- {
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
func (p *packParser) key() []byte {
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
func (p *packParser) head() (n node, count uint64) {
	switch tag := p.uint(1); {
	case tag <= 0x7f || tag >= 0xe0:
		return numberNode(float64(int8(tag))), 0
	case tag <= 0x8f:
		return node{kind: object}, tag & 0x0f
	case tag <= 0x9f:
		return node{kind: list}, tag & 0x0f
	case tag <= 0xbf:
		n.text = p.take(tag & 0x1f)
	case tag == 0xc0: // nil
	case tag == 0xc1:
		p.fail(fmt.Errorf("byte %d is 0xc1, which starts no value", p.at-1))
	case tag <= 0xc3: // false, true
		n = numberNode(float64(tag - 0xc2))
	case tag <= 0xc6: // bytes, which may be a name but are no number
		n = numberNode(math.NaN())
		n.text = p.take(p.uint(1 << (tag - 0xc4)))
	case tag <= 0xc9:
		n = p.extension(p.uint(1 << (tag - 0xc7)))
	case tag <= 0xcb:
		n = numberNode(p.number(primitive{floating, 4 << (tag - 0xca)}))
	case tag <= 0xcf:
		n = numberNode(p.number(primitive{unsigned, 1 << (tag - 0xcc)}))
	case tag <= 0xd3:
		n = numberNode(p.number(primitive{signed, 1 << (tag - 0xd0)}))
	case tag <= 0xd8:
		n = p.extension(1 << (tag - 0xd4))
	case tag <= 0xdb:
		n.text = p.take(p.uint(1 << (tag - 0xd9)))
	case tag <= 0xdd:
		return node{kind: list}, p.uint(2 << (tag - 0xdc))
	default:
		return node{kind: object}, p.uint(2 << (tag - 0xde))
	}
	return n, 0
}

// extension reads the standard timestamp as seconds. Any other is missing.
func (p *packParser) extension(size uint64) node {
	const timestamp = 0xff
	typ, body := p.uint(1), p.take(size)
	switch {
	case typ != timestamp:
	case len(body) == 4:
		return numberNode(float64(bits(body, true)))
	case len(body) == 8:
		both := bits(body, true)
		return numberNode(float64(both&(1<<34-1)) + float64(both>>34)/1e9)
	case len(body) == 12:
		return numberNode(float64(int64(bits(body[4:], true))) + float64(bits(body[:4], true))/1e9)
	}
	return node{}
}
