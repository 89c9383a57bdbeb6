package rosmsg

import (
	"encoding/binary"
	"math/bits"
)

// ByteOrder is the second byte of a message.
type ByteOrder byte

// The byte orders.
const (
	BigEndian ByteOrder = iota
	LittleEndian
)

// AppendCDR appends a whole message with its header, and no padding at its end. It does not allocate if b has room.
func (v *Value) AppendCDR(b []byte, order ByteOrder) []byte {
	b = append(b, 0, byte(order), 0, 0)
	return encoder{origin: len(b), order: order}.value(b, v)
}

type encoder struct {
	origin int // of alignment
	order  ByteOrder
}

func (e encoder) value(b []byte, v *Value) []byte {
	switch {
	case v.Kind.IsNumber():
		return e.number(b, v.Bits, v.Kind.Size())
	case v.Kind == String:
		b = e.number(b, uint64(len(v.Text)+1), 4)
		b = append(b, v.Text...)
		return append(b, 0)
	case v.Kind == Sequence:
		b = e.number(b, uint64(len(v.Items)), 4)
	case v.Kind == Struct && len(v.Items) == 0:
		return append(b, 0) // DDS has no empty struct, so ROS gives it a byte
	}
	for _, item := range v.Items {
		b = e.value(b, item)
	}
	return b
}

func (e encoder) number(b []byte, u uint64, size int) []byte {
	b = e.align(b, size)
	if e.order == BigEndian {
		u = bits.ReverseBytes64(u) >> (64 - 8*size)
	}
	switch size {
	case 1:
		return append(b, byte(u))
	case 2:
		return binary.LittleEndian.AppendUint16(b, uint16(u))
	case 4:
		return binary.LittleEndian.AppendUint32(b, uint32(u))
	}
	return binary.LittleEndian.AppendUint64(b, u)
}

// align pads to a multiple of size, which is a power of two.
func (e encoder) align(b []byte, size int) []byte {
	for (len(b)-e.origin)&(size-1) != 0 {
		b = append(b, 0)
	}
	return b
}

// AppendStruct appends the message as a C compiler lays it out on a little-endian
// machine of 64 bits, with zeros for padding. The message must be Fixed.
func (v *Value) AppendStruct(b []byte) []byte {
	return encoder{origin: len(b), order: LittleEndian}.member(b, v)
}

// member differs from CDR in that a struct starts and ends at a multiple of its widest number.
func (e encoder) member(b []byte, v *Value) []byte {
	if len(v.Items) == 0 {
		return e.value(b, v)
	}
	widest := v.widest()
	b = e.align(b, widest)
	for _, item := range v.Items {
		b = e.member(b, item)
	}
	return e.align(b, widest)
}

func (v *Value) widest() int {
	if v.Kind == Array {
		return v.Items[0].widest()
	}
	size := max(v.Kind.Size(), 1)
	for _, item := range v.Items {
		size = max(size, item.widest())
	}
	return size
}

// Fixed reports whether the message has no strings or sequences.
func (v *Value) Fixed() bool {
	for _, item := range v.Items {
		if !item.Fixed() {
			return false
		}
	}
	return v.Kind != String && v.Kind != Sequence
}
