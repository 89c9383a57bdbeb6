package mcap

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// ErrCut is Read's error for a file that ends early. All before the cut has been visited.
var ErrCut = errors.New("the recording is cut short")

// Visitor receives a file's content in order. The bytes are reused after each call.
type Visitor struct {
	Message    func(c Channel, time uint64, data []byte) error
	Attachment func(name string, data []byte) error
}

// Read streams a file's data section.
func Read(from io.Reader, v Visitor) error {
	in := bufio.NewReader(from)
	switch head, _ := in.Peek(len(Magic)); {
	case !bytes.HasPrefix([]byte(Magic), head):
		return errors.New("is not an MCAP recording")
	case len(head) < len(Magic):
		return ErrCut
	}
	_, _ = in.Discard(len(Magic)) // it was peeked
	r, content := reader{v, map[uint16]Channel{}}, new(bytes.Buffer)
	for {
		var head [9]byte
		// After a power cut, a file can end in zeros where its data was to go.
		if _, err := io.ReadFull(in, head[:]); err != nil || head[0] == 0 {
			return cut(err)
		}
		op, size := head[0], le.Uint64(head[1:])
		if op == opDataEnd {
			return nil
		}
		if size > MaxRecord {
			return fmt.Errorf("is damaged: a record claims %d bytes, over the limit of %d", size, MaxRecord)
		}
		content.Reset()
		_, readErr := io.CopyN(content, in, int64(size))
		if readErr != nil && op != opChunk {
			return cut(readErr)
		}
		if err := r.record(op, &cursor{rest: content.Bytes()}); err != nil {
			return err
		}
	}
}

func cut(err error) error {
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrCut
	}
	return err
}

type reader struct {
	Visitor
	channels map[uint16]Channel
}

func (r reader) record(op byte, c *cursor) error {
	switch op {
	case opChunk:
		return r.chunk(c)
	case opChannel:
		id, _ := c.u16(), c.u16()
		channel := Channel{Topic: c.text(), Encoding: c.text()}
		for metadata := (&cursor{rest: c.take(uint64(c.u32()))}); len(metadata.rest) > 0; {
			if key, value := metadata.text(), metadata.text(); key == kindKey {
				channel.Kind = value
			}
		}
		r.channels[id] = channel
	case opMessage:
		channel, known := r.channels[c.u16()]
		_, time, _ := c.u32(), c.u64(), c.u64()
		if c.short = c.short || !known; !c.short {
			return r.Message(channel, time, c.rest)
		}
	case opAttachment:
		_, _, name, _ := c.u64(), c.u64(), c.text(), c.text()
		if data := c.take(c.u64()); !c.short {
			return r.Attachment(name, data)
		}
	}
	if c.short {
		return fmt.Errorf("is damaged: a record of type %d makes no sense", op)
	}
	return nil
}

// chunk takes the whole records of a chunk that is cut, which no checksum can vouch for.
func (r reader) chunk(c *cursor) error {
	_, _, _, sum, compression, size := c.u64(), c.u64(), c.u64(), c.u32(), c.text(), c.u64()
	if compression != "" {
		return fmt.Errorf("is compressed with %.20q, which the daemon never does: decompress it first", compression)
	}
	whole := !c.short && uint64(len(c.rest)) >= size
	if whole {
		c.rest = c.rest[:size]
	}
	if whole && sum != 0 && sum != crc32.ChecksumIEEE(c.rest) {
		if !bytes.HasSuffix(c.rest, make([]byte, 8)) {
			return errors.New("is damaged: a chunk fails its checksum")
		}
		c.rest, whole = bytes.TrimRight(c.rest, "\x00"), false
	}
	for len(c.rest) > 0 {
		op := c.fixed(1)[0]
		content := c.take(c.u64())
		if c.short || op == opChunk {
			return ErrCut
		}
		if err := r.record(op, &cursor{rest: content}); err != nil {
			return err
		}
	}
	if !whole {
		return ErrCut
	}
	return nil
}

// cursor reads zeros once it has run short.
type cursor struct {
	rest  []byte
	short bool
}

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.rest)) {
		c.rest, c.short = nil, true
		return nil
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) fixed(n uint64) []byte {
	if b := c.take(n); b != nil {
		return b
	}
	return make([]byte, n)
}

func (c *cursor) u16() uint16  { return le.Uint16(c.fixed(2)) }
func (c *cursor) u32() uint32  { return le.Uint32(c.fixed(4)) }
func (c *cursor) u64() uint64  { return le.Uint64(c.fixed(8)) }
func (c *cursor) text() string { return string(c.take(uint64(c.u32()))) }
