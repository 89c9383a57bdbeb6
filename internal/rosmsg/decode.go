package rosmsg

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// HeaderSize is that of the encapsulation header. Alignment counts from its end.
const HeaderSize = 4

// Visitor is told a message's values in order. An element of a list has no key, nor has the whole message.
type Visitor interface {
	// Open starts a Struct, an Array or a Sequence, which lasts until its Close.
	Open(key []byte, kind Kind)
	Close()
	Number(key []byte, kind Kind, bits uint64)
	// Text is given a part of the payload.
	Text(key, text []byte)
}

// Decode reads a message in either byte order. It allocates only to report a bad one, of which v may have seen a part.
func (t *Type) Decode(payload []byte, v Visitor) error {
	if len(payload) < HeaderSize || payload[0] != 0 || payload[1] > 1 {
		return errors.New("it does not start with the header of XCDR1, 00 00 or 00 01")
	}
	d := decoder{visitor: v, data: payload, at: HeaderSize, bigEndian: payload[1] == 0}
	d.message(t, nil)
	left := len(payload) - d.at
	if d.err == nil && left > d.slack() {
		return fmt.Errorf("%d bytes follow its end; is it another type of message?", left)
	}
	return d.err
}

// decoder's first error sticks, and later reads give nothing.
type decoder struct {
	visitor        Visitor
	data           []byte
	at             int
	bigEndian      bool
	values         int
	emptySequences int // of numbers
	err            error
}

// slack is the most bytes that may follow the message. Writers pad to four or
// eight bytes, and may size their buffer as if empty sequences were aligned.
func (d *decoder) slack() int { return max(7, 3+4*d.emptySequences) }

func (d *decoder) message(t *Type, key []byte) {
	d.visitor.Open(key, Struct)
	if len(t.Fields) == 0 {
		d.take(1) // DDS has no empty struct, so ROS gives it a byte
	}
	for i := 0; i < len(t.Fields) && d.err == nil; i++ {
		f := &t.Fields[i]
		if f.Count == Single {
			d.element(f, f.key)
		} else {
			d.list(f)
		}
	}
	d.visitor.Close()
}

func (d *decoder) list(f *Field) {
	kind := Array
	count := uint64(f.Count)
	if f.Count == Variable {
		kind = Sequence
		count = d.number(4)
	}
	if f.Bound > 0 && count > uint64(f.Bound) {
		d.fail(fmt.Errorf("%s has %d elements, but its bound is %d", f.Name, count, f.Bound))
	}
	if count == 0 && f.Kind.IsNumber() {
		d.emptySequences++
	}
	d.need(count * uint64(max(f.Kind.Size(), 1)))
	d.visitor.Open(f.key, kind)
	for ; count > 0 && d.err == nil; count-- {
		d.element(f, nil)
	}
	d.visitor.Close()
}

func (d *decoder) element(f *Field, key []byte) {
	d.values++
	if d.values > maxValues {
		d.fail(fmt.Errorf("it has more values than the limit of %d", maxValues))
	}
	switch f.Kind {
	case Struct:
		d.message(f.Type, key)
	case String:
		d.visitor.Text(key, d.text(f))
	default:
		d.visitor.Number(key, f.Kind, d.number(f.Kind.Size()))
	}
}

// text reads a string, and returns it without its terminator.
func (d *decoder) text(f *Field) []byte {
	text, ended := bytes.CutSuffix(d.take(d.number(4)), []byte{0})
	switch {
	case !ended && len(text) > 0:
		d.fail(fmt.Errorf("the string before byte %d has no terminator", d.at))
	case bytes.IndexByte(bytes.TrimRight(text, "\x00"), 0) >= 0:
		d.fail(fmt.Errorf("the string before byte %d is not text", d.at))
	case f.TextBound > 0 && len(text) > f.TextBound:
		d.fail(fmt.Errorf("%s has %d bytes, but its bound is %d", f.Name, len(text), f.TextBound))
	}
	return text
}

// number passes over any padding, and reads an unsigned integer of 1, 2, 4 or 8 bytes.
func (d *decoder) number(size int) uint64 {
	padding := (HeaderSize - d.at) & (size - 1)
	b := d.take(uint64(padding + size))
	if b == nil {
		return 0
	}
	b = b[padding:]
	switch {
	case size == 1:
		return uint64(b[0])
	case size == 2 && d.bigEndian:
		return uint64(binary.BigEndian.Uint16(b))
	case size == 2:
		return uint64(binary.LittleEndian.Uint16(b))
	case size == 4 && d.bigEndian:
		return uint64(binary.BigEndian.Uint32(b))
	case size == 4:
		return uint64(binary.LittleEndian.Uint32(b))
	case d.bigEndian:
		return binary.BigEndian.Uint64(b)
	}
	return binary.LittleEndian.Uint64(b)
}

func (d *decoder) take(n uint64) []byte {
	d.need(n)
	if d.err != nil {
		return nil
	}
	start := d.at
	d.at += int(n)
	return d.data[start:d.at]
}

// need fails unless n more bytes can be read.
func (d *decoder) need(n uint64) {
	left := len(d.data) - d.at
	if d.err == nil && n > uint64(left) {
		d.err = fmt.Errorf("it needs %d more bytes at byte %d, but has %d", n, d.at, left)
	}
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}
