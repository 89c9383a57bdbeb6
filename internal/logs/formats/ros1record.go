package formats

import (
	"bytes"
	"encoding/binary"
	"fmt"
)

// ros1MaxHeader bounds a record's header, in bytes.
const ros1MaxHeader = 64 << 10

// The kinds of record.
const (
	ros1OpMessage    = 2
	ros1OpIndex      = 4
	ros1OpChunk      = 5
	ros1OpChunkInfo  = 6
	ros1OpConnection = 7
)

// ros1Damage says what is wrong with a record.
type ros1Damage string

func (d ros1Damage) Error() string { return string(d) }

// ros1Header is a list of name=value, each after its length.
type ros1Header []byte

// field returns a value, or nil.
func (h ros1Header) field(name string) []byte {
	for len(h) >= 4 {
		size := int64(binary.LittleEndian.Uint32(h))
		h = h[4:]
		if size > int64(len(h)) {
			return nil
		}
		key, value, _ := bytes.Cut(h[:size], []byte("="))
		if string(key) == name {
			return value
		}
		h = h[size:]
	}
	return nil
}

func (h ros1Header) number(name string, size int) (uint64, error) {
	value := h.field(name)
	if len(value) != size {
		return 0, ros1Damage("a record lacks its field " + name)
	}
	return littleEndian(value), nil
}

// ros1Record is the start of a record, which its data follows.
type ros1Record struct {
	ros1Header
	op   uint64
	size int64 // of the data
}

// read replaces the record with a source's next.
func (r *ros1Record) read(source ros1Source) error {
	length, err := source.take(4)
	if err != nil {
		return err
	}
	size := int64(binary.LittleEndian.Uint32(length))
	if size > ros1MaxHeader {
		return ros1TooLarge("record's header", size, ros1MaxHeader)
	}
	header, err := source.take(size + 4)
	if err != nil {
		return err
	}
	r.ros1Header = append(r.ros1Header[:0], header[:size]...)
	r.size = int64(binary.LittleEndian.Uint32(header[size:]))
	r.op, err = r.number("op", 1)
	return err
}

func ros1TooLarge(what string, size, limit int64) error {
	return ros1Damage(fmt.Sprintf("a %s claims %d bytes, over the limit of %d", what, size, limit))
}
