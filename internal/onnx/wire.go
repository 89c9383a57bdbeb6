package onnx

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// decoder walks protobuf messages. After its first error it yields no more fields.
type decoder struct {
	depth       int // of subgraphs
	err         error
	partsLeft   int // of MaxParts
	numbersLeft int // of MaxElements
}

// field is one field of a message.
type field struct {
	number protowire.Number
	wire   protowire.Type
	varint uint64
	bytes  []byte // the payload of every other wire type
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

// fields yields the fields of a message, in the order in which they were written.
func (d *decoder) fields(message []byte) iter.Seq[field] {
	return func(yield func(field) bool) {
		for rest := message; len(rest) > 0 && d.err == nil; {
			f, n := consumeField(rest)
			if n < 0 {
				d.fail(wireError(n))
				return
			}
			if !yield(f) {
				return
			}
			rest = rest[n:]
		}
	}
}

// wireError explains a negative protowire error code.
func wireError(code int) error {
	if errors.Is(protowire.ParseError(code), io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w: it ends in the middle of a field; copy or export it again", errTruncated)
	}
	return fmt.Errorf("%w, or a damaged one: invalid protobuf", errNotONNX)
}

// consumeField returns the first field and its length, or a negative protowire error code.
func consumeField(b []byte) (f field, length int) {
	var tagLength, n int
	f.number, f.wire, tagLength = protowire.ConsumeTag(b)
	if tagLength < 0 {
		return f, tagLength
	}
	b = b[tagLength:]
	switch f.wire {
	case protowire.VarintType:
		f.varint, n = protowire.ConsumeVarint(b)
	case protowire.BytesType:
		f.bytes, n = protowire.ConsumeBytes(b)
	default:
		n = protowire.ConsumeFieldValue(f.number, f.wire, b)
		f.bytes = b[:max(n, 0)]
	}
	if n < 0 {
		return f, n
	}
	return f, tagLength + n
}

// expect fails unless the field has that wire type.
func (d *decoder) expect(f field, wire protowire.Type) {
	if f.wire != wire {
		d.fail(fmt.Errorf("%w, or a damaged one: field %d has the wrong type", errNotONNX, f.number))
	}
}

// spendNumbers counts n numbers against the file's limit, and fails past it.
func (d *decoder) spendNumbers(n int) {
	d.numbersLeft -= n
	if d.numbersLeft < 0 {
		d.fail(fmt.Errorf("too large: the limit for a model is %d numbers", MaxElements))
	}
}

// part returns the payload of a string or a nested message, and counts it against the file's limit.
func (d *decoder) part(f field) []byte {
	d.partsLeft--
	if d.partsLeft < 0 {
		d.fail(fmt.Errorf("too large: the limit for a model is %d nodes, tensors and names", MaxParts))
	}
	d.expect(f, protowire.BytesType)
	if d.err != nil {
		return nil
	}
	return f.bytes
}

func (d *decoder) text(f field) string { return string(d.part(f)) }

func (d *decoder) int64(f field) int64 {
	d.expect(f, protowire.VarintType)
	return int64(f.varint)
}

func (d *decoder) int(f field) int { return ClampInt(d.int64(f)) }

// ints appends a repeated integer field, packed or not.
func (d *decoder) ints(dst []int64, f field) []int64 {
	if f.wire != protowire.BytesType {
		d.spendNumbers(1)
		return append(dst, d.int64(f))
	}
	count := 0
	for _, b := range f.bytes {
		count += int(^b >> 7) // a varint ends at a byte whose top bit is clear
	}
	d.spendNumbers(count)
	if d.err != nil {
		return dst
	}
	dst = slices.Grow(dst, count)
	for rest := f.bytes; len(rest) > 0; {
		v, n := protowire.ConsumeVarint(rest)
		if n < 0 {
			d.fail(fmt.Errorf("%w: a list of integers is malformed", errTruncated))
			break
		}
		dst = append(dst, int64(v))
		rest = rest[n:]
	}
	return dst
}

// floats appends a repeated field of floats 2, 4 or 8 bytes wide, packed or not.
func (d *decoder) floats(dst []float32, f field, width int) []float32 {
	if f.wire == protowire.VarintType || len(f.bytes)%width != 0 {
		d.fail(fmt.Errorf("%w: a list of floats is malformed", errTruncated))
	}
	d.spendNumbers(len(f.bytes) / width)
	if d.err != nil {
		return dst
	}
	dst = slices.Grow(dst, len(f.bytes)/width)
	for b := range slices.Chunk(f.bytes, width) {
		switch width {
		case 2:
			dst = append(dst, fromHalf(binary.LittleEndian.Uint16(b)))
		case 4:
			dst = append(dst, math.Float32frombits(binary.LittleEndian.Uint32(b)))
		default:
			dst = append(dst, float32(math.Float64frombits(binary.LittleEndian.Uint64(b))))
		}
	}
	return dst
}
