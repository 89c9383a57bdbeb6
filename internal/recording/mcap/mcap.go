// Package mcap writes, reads and repairs the part of the MCAP format that
// recordings use: uncompressed chunks, attachments, and the indexes that viewers
// seek by.
package mcap

import "encoding/binary"

// Magic begins and ends a file.
const Magic = "\x89MCAP0\r\n"

// The limits of a file.
const (
	// MaxRecord is the size of the largest record that Read takes. A chunk is one record.
	MaxRecord   = 64 << 20
	MaxChannels = 1<<16 - 1
)

const (
	opHeader          = 0x01
	opFooter          = 0x02
	opSchema          = 0x03
	opChannel         = 0x04
	opMessage         = 0x05
	opChunk           = 0x06
	opMessageIndex    = 0x07
	opChunkIndex      = 0x08
	opAttachment      = 0x09
	opAttachmentIndex = 0x0A
	opStatistics      = 0x0B
	opMetadata        = 0x0C
	opMetadataIndex   = 0x0D
	opDataEnd         = 0x0F
)

// Sizes in bytes.
const (
	recordHead  = 1 + 8                 // the opcode and the content's length
	chunkHead   = 8 + 8 + 8 + 4 + 4 + 8 // before an uncompressed chunk's records
	messageHead = 2 + 4 + 8 + 8         // before a message's data
	footerSize  = 8 + 8 + 4
)

// Channel is a stream of messages.
type Channel struct {
	Topic, Encoding string
	// Schema is left empty by Read.
	Schema Schema
	// Kind goes into the channel's metadata, to tell channels apart whatever their topics.
	Kind string
}

// Schema tells a viewer what a channel's messages hold.
type Schema struct{ Name, Encoding, Definition string }

const (
	kindKey = "surefoot.kind"
	// cutMark names the metadata record that ends the data of a repaired file.
	cutMark   = "surefoot.cut"
	mediaType = "application/octet-stream"
)

// fields is a record's content.
type fields []byte

var le = binary.LittleEndian

// Each of these appends one field. Text and short bytes follow a length of 32 bits, and long bytes one of 64.
func (f fields) u16(x int) fields      { return le.AppendUint16(f, uint16(x)) }
func (f fields) u32(x uint32) fields   { return le.AppendUint32(f, x) }
func (f fields) u64(x uint64) fields   { return le.AppendUint64(f, x) }
func (f fields) text(s string) fields  { return append(f.u32(uint32(len(s))), s...) }
func (f fields) short(b fields) fields { return append(f.u32(uint32(len(b))), b...) }
func (f fields) long(b fields) fields  { return append(f.u64(uint64(len(b))), b...) }

func (f fields) record(op byte, content fields) fields { return append(f, op).long(content) }

// cursor takes a record's content apart. It reads zeros once it has overrun.
type cursor struct {
	rest    []byte
	overrun bool // a read went past the end
}

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.rest)) {
		c.rest = nil
		c.overrun = true
		return nil
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

// fixed is take, but returns n zeros in the place of nil.
func (c *cursor) fixed(n uint64) []byte {
	b := c.take(n)
	if b != nil {
		return b
	}
	return make([]byte, n)
}

func (c *cursor) u16() int     { return int(le.Uint16(c.fixed(2))) }
func (c *cursor) u32() uint32  { return le.Uint32(c.fixed(4)) }
func (c *cursor) u64() uint64  { return le.Uint64(c.fixed(8)) }
func (c *cursor) text() string { return string(c.take(uint64(c.u32()))) }

func (c *cursor) record() (op byte, content []byte) {
	op = c.fixed(1)[0]
	size := c.u64()
	return op, c.take(size)
}
