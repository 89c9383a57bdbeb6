// Package snapshot copies the changing state of an object out, and into another
// that was built in the same way. One function lists that state for both.
//
// The bytes are memory as it lies, so they are exact and quick to take. They
// begin with a fingerprint of the types and sizes that were listed, and any other
// object or build refuses them untouched. So a format that stores a snapshot must
// stay useful without it. The fingerprint covers the names of a struct's fields, but
// not the names of types.
package snapshot

import (
	"bytes"
	"encoding"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"reflect"
	"sync"
	"unsafe"
)

// ErrMismatch is Restore's error for a snapshot of something else.
var ErrMismatch = errors.New("the saved state is damaged, or is of another model or build")

// The header is the fingerprint, and then a checksum of the rest.
const fingerprintSize, headerSize = 4, 8

// A pass is one call of an object's list.
type pass int

const (
	measuring pass = iota
	taking
	restoring
	locating
)

// Codec receives the list of an object's state.
type Codec struct {
	pass        pass
	size        int      // of the snapshot, once it is measured
	nested      [][]byte // what measuring has marshalled, in order, for taking
	data        []byte   // what has been taken, or is yet to be restored
	pieces      [][]byte // what locating has found
	fingerprint uint32
	err         error
}

// Take returns the state that list names. It calls list twice, so as to allocate
// once: a buffer that grew as it filled would cost a control loop five times as much.
func Take(list func(*Codec)) ([]byte, error) {
	c := &Codec{pass: measuring, size: headerSize}
	list(c)
	c.pass = taking
	c.data = make([]byte, headerSize, c.size)
	list(c)
	binary.LittleEndian.PutUint32(c.data, c.fingerprint)
	binary.LittleEndian.PutUint32(c.data[fingerprintSize:], crc32.ChecksumIEEE(c.data[headerSize:]))
	return c.data, c.err
}

// Restore overwrites the state that list names. How much it names must not depend on that state.
func Restore(data []byte, list func(*Codec)) error {
	own, err := Take(list)
	if err != nil {
		return err
	}
	sameShape := len(data) == len(own) && bytes.Equal(data[:fingerprintSize], own[:fingerprintSize])
	if !sameShape {
		return ErrMismatch
	}
	checksum := binary.LittleEndian.Uint32(data[fingerprintSize:])
	if checksum != crc32.ChecksumIEEE(data[headerSize:]) {
		return ErrMismatch
	}
	c := &Codec{data: data[headerSize:], pass: restoring}
	list(c)
	return c.err
}

// Value lists variables whose type holds no pointers.
func Value[T any](c *Codec, values ...*T) {
	for _, v := range values {
		Slice(c, unsafe.Slice(v, 1))
	}
}

// Slice lists the elements of slices whose type holds no pointers.
func Slice[T any](c *Codec, slices ...[]T) {
	shape := shapeOf(reflect.TypeFor[T]())
	for _, s := range slices {
		first := (*byte)(unsafe.Pointer(unsafe.SliceData(s)))
		size := len(s) * int(unsafe.Sizeof(s[0]))
		c.transfer(shape, unsafe.Slice(first, size))
	}
}

// Object is state that lists itself, in bytes of a fixed length whose first four
// tell what it is: another package's snapshot, or a random generator.
type Object interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

// Nested lists an Object.
func Nested(c *Codec, o Object) {
	switch c.pass {
	case measuring:
		data, err := o.MarshalBinary()
		c.err = errors.Join(c.err, err)
		c.transfer(nil, data)
		c.nested = append(c.nested, data)
	case taking:
		data := c.nested[0]
		c.nested = c.nested[1:]
		c.transfer(data[:min(len(data), fingerprintSize)], data)
	case restoring:
		data, err := o.MarshalBinary() // a buffer of the right length
		c.transfer(nil, data)
		if err == nil {
			err = o.UnmarshalBinary(data)
		}
		c.err = errors.Join(c.err, err)
	}
}

// transfer counts, reads or overwrites one piece of memory, according to the pass.
func (c *Codec) transfer(shape, memory []byte) {
	switch c.pass {
	case measuring:
		c.size += len(memory)
	case taking:
		c.fingerprint = crc32.Update(c.fingerprint+uint32(len(memory)), crc32.IEEETable, shape)
		c.data = append(c.data, memory...)
	case restoring:
		n := copy(memory, c.data)
		c.data = c.data[n:]
	case locating:
		c.size += len(memory)
		c.pieces = append(c.pieces, memory)
	}
}

var shapes sync.Map // of reflect.Type to []byte

// shapeOf describes a type for the fingerprint. It panics if the type holds a pointer.
func shapeOf(t reflect.Type) []byte {
	if shape, ok := shapes.Load(t); ok {
		return shape.([]byte)
	}
	shape := fmt.Append(nil, t.Kind(), t.Size())
	kind := t.Kind()
	switch {
	case kind == reflect.Struct:
		for i := range t.NumField() {
			shape = append(shape, t.Field(i).Name...)
			shape = append(shape, shapeOf(t.Field(i).Type)...)
		}
	case kind == reflect.Array:
		shape = append(shape, shapeOf(t.Elem())...)
	case kind > reflect.Complex128: // the last of the plain numbers
		panic("snapshot: " + t.String() + " holds a pointer")
	}
	shapes.Store(t, shape)
	return shape
}
