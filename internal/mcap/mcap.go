// Package mcap writes and reads the part of the MCAP format that recordings use:
// uncompressed chunks, attachments, and the indexes that viewers seek by.
package mcap

import "encoding/binary"

// Magic begins and ends a file.
const Magic = "\x89MCAP0\r\n"

// MaxRecord is the size of the largest record that Read takes.
const MaxRecord = 64 << 20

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
	opDataEnd         = 0x0F
)

// Channel is a stream of messages.
type Channel struct {
	Topic, Encoding string
	// Schema is a JSON Schema, or empty for none. Read leaves it empty.
	Schema string
	// Kind goes into the channel's metadata, to tell channels apart whatever their topics.
	Kind string
}

const kindKey = "surefoot.kind"

// fields is a record's content.
type fields []byte

var le = binary.LittleEndian

func (f fields) u16(x int) fields      { return le.AppendUint16(f, uint16(x)) }
func (f fields) u32(x uint32) fields   { return le.AppendUint32(f, x) }
func (f fields) u64(x uint64) fields   { return le.AppendUint64(f, x) }
func (f fields) text(s string) fields  { return append(f.u32(uint32(len(s))), s...) }
func (f fields) short(b fields) fields { return append(f.u32(uint32(len(b))), b...) }
func (f fields) long(b fields) fields  { return append(f.u64(uint64(len(b))), b...) }

func (f fields) record(op byte, content fields) fields { return append(f, op).long(content) }
