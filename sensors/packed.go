package sensors

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// packed is a row of binary numbers, with no alignment but the padding stated.
type packed struct {
	columns
	slots     []slot // one for each column
	length    int    // of a message, in bytes
	bigEndian bool
	written   []byte // the last message of write
}

// slot is a column's type, and its place in the message.
type slot struct {
	primitive
	at int // bytes
}

var layoutTypes = map[string]primitive{
	"int8":    {signed, 1},
	"int16":   {signed, 2},
	"int24":   {signed, 3},
	"int32":   {signed, 4},
	"int64":   {signed, 8},
	"uint8":   {unsigned, 1},
	"uint16":  {unsigned, 2},
	"uint24":  {unsigned, 3},
	"uint32":  {unsigned, 4},
	"uint64":  {unsigned, 8},
	"float32": {floating, 4},
	"float64": {floating, 8},
	"pad":     {size: 1},
}

func newPacked(e Encoding, fields []Field) (p *packed, err error) {
	p = &packed{bigEndian: e.ByteOrder == "big"}
	if !p.bigEndian && e.ByteOrder != "" && e.ByteOrder != "little" {
		return nil, config.Errorf("byte_order", "must be little or big, not %q", e.ByteOrder)
	}
	if len(e.Layout) == 0 {
		p.columns, err = place(fields, maxColumns)
		if err != nil {
			return nil, err
		}
		return p, p.extend("float32*" + strconv.Itoa(p.width))
	}
	for i, entry := range e.Layout {
		if err := p.extend(entry); err != nil {
			return nil, config.Under(config.Item("layout", i), err)
		}
	}
	if len(p.slots) == 0 {
		return nil, config.Errorf("layout", "holds only padding")
	}
	p.columns, err = place(fields, len(p.slots))
	return p, err
}

// extend appends an entry of a layout: TYPE or TYPE*COUNT.
func (p *packed) extend(entry string) error {
	name, times, repeated := strings.Cut(strings.ReplaceAll(entry, " ", ""), "*")
	typ, known := layoutTypes[name]
	if !known {
		return fmt.Errorf("unknown type %q; %s", name, text.Suggest(name, slices.Sorted(maps.Keys(layoutTypes))))
	}
	if !repeated {
		times = "1"
	}
	count, err := strconv.Atoi(times)
	switch {
	case err != nil || count < 1:
		return fmt.Errorf("%q needs a count of 1 or more, as in %s*3", entry, name)
	case count > (MaxPayload-p.length)/typ.size:
		return fmt.Errorf("takes the message over the limit of %d bytes", MaxPayload)
	}
	for range count {
		if name != "pad" {
			p.slots = append(p.slots, slot{typ, p.length})
		}
		p.length += typ.size
	}
	return nil
}

func (p *packed) read(payload []byte, dst []float64) error {
	if len(payload) != p.length {
		return fmt.Errorf("the payload has %d bytes, but the layout has %d", len(payload), p.length)
	}
	for k, column := range p.of {
		s := p.slots[column]
		dst[k] = s.get(payload[s.at:], p.bigEndian)
	}
	return nil
}

func (p *packed) write(values []float64) []byte {
	if p.written == nil {
		p.written = make([]byte, p.length)
	}
	for k, column := range p.of {
		s := p.slots[column]
		s.put(p.written[s.at:], values[k], p.bigEndian, p.wraps[k])
	}
	return slices.Clone(p.written)
}
