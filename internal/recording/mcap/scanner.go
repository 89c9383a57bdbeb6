package mcap

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// ErrCut is Read's error for a file that ends early, even if it has been repaired
// since. All before the cut has been visited.
var ErrCut = errors.New("the recording is cut short")

// scanner finds a file's chunks and attachments, and where it was cut. Reading and
// repairing share it, so a repair keeps exactly what could be read before.
type scanner struct {
	in      *bufio.Reader
	offset  uint64
	content bytes.Buffer
}

// block is a chunk or an attachment.
type block struct {
	op     byte
	offset uint64
	// content is reused. For a chunk it is the records alone, each of them whole.
	content []byte
}

// scan visits each block up to the end of the data.
func scan(from io.Reader, visit func(block) error) error {
	s := &scanner{in: bufio.NewReader(from)}
	if err := s.read(uint64(len(Magic))); err != nil {
		return err
	}
	if !bytes.HasPrefix([]byte(Magic), trimZeros(s.content.Bytes())) {
		return errors.New("is not an MCAP recording")
	}
	for {
		more, err := s.record(visit)
		if !more || err != nil {
			return err
		}
	}
}

// read appends up to n bytes to the content, which is fewer at the end of the file.
func (s *scanner) read(n uint64) error {
	got, err := io.CopyN(&s.content, s.in, int64(n))
	s.offset += uint64(got)
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// trimZeros removes what a power cut can leave where a file's last data was to go.
func trimZeros(data []byte) []byte { return bytes.TrimRight(data, "\x00") }

// record reads one record, and visits it if it is a block. more is false at the end of the data.
func (s *scanner) record(visit func(block) error) (more bool, err error) {
	offset := s.offset
	s.content.Reset()
	if err := s.read(recordHead); err != nil {
		return false, err
	}
	head := cursor{rest: s.content.Bytes()}
	op := head.fixed(1)[0]
	size := head.u64()
	switch {
	case head.overrun || op == 0:
		return false, ErrCut
	case op == opDataEnd:
		return false, nil
	case size > MaxRecord:
		return false, fmt.Errorf("is damaged: a record claims %d bytes, over the limit of %d", size, MaxRecord)
	}
	s.content.Reset()
	if err := s.read(size); err != nil {
		return false, err
	}
	content := s.content.Bytes()
	switch {
	case op == opChunk:
		return true, s.chunk(offset, size, visit)
	case uint64(len(content)) < size:
		return false, ErrCut
	case op == opAttachment:
		return true, s.attachment(offset, visit)
	case op == opChannel || op == opMessage: // outside a chunk, as other tools may write them
		return true, visit(block{op: opChunk, offset: offset, content: fields{}.record(op, content)})
	case op == opMetadata && isCutMark(content):
		return false, ErrCut
	}
	return true, nil
}

func isCutMark(metadata []byte) bool {
	c := cursor{rest: metadata}
	name := c.text()
	return name == cutMark
}

// attachment visits one whose checksum holds. One that fails it was cut if only zeros follow, and is else damaged.
func (s *scanner) attachment(offset uint64, visit func(block) error) error {
	content := s.content.Bytes()
	covered := len(content) - 4
	if covered > 0 && le.Uint32(content[covered:]) == crc32.ChecksumIEEE(content[:covered]) {
		return visit(block{op: opAttachment, offset: offset, content: content})
	}
	if err := s.read(MaxRecord); err != nil {
		return err
	}
	if len(trimZeros(s.content.Bytes())) < max(len(content), 1) {
		return ErrCut
	}
	return errors.New("is damaged: an attachment fails its checksum")
}

func (s *scanner) chunk(offset, size uint64, visit func(block) error) error {
	c := cursor{rest: s.content.Bytes()}
	c.take(8 + 8) // the times
	plainSize := c.u64()
	sum := c.u32()
	compression := c.text()
	if compression != "" {
		return fmt.Errorf("is compressed with %.20q, which the daemon never does: decompress it first", compression)
	}
	records := c.take(c.u64())
	sizesAgree := !c.overrun && size == chunkHead+plainSize && plainSize == uint64(len(records))
	sumAgrees := sum == 0 || sum == crc32.ChecksumIEEE(records) // zero stands for no checksum
	if !sizesAgree || !sumAgrees {
		return s.tornChunk(offset, size, visit)
	}
	return visit(block{op: opChunk, offset: offset, content: records})
}

// tornChunk takes the whole records of a chunk that its head does not vouch for.
// Only the end of a file can be torn: either the data stops within the chunk, or a
// repair was itself cut while it rewrote the head. Anything else is damage.
func (s *scanner) tornChunk(offset, size uint64, visit func(block) error) error {
	if err := s.read(MaxRecord); err != nil {
		return err
	}
	tail := s.content.Bytes()
	records := tail[min(chunkHead, len(tail)):]
	switch {
	case uint64(len(trimZeros(tail))) < max(size, 1):
		records = wholeMessages(trimZeros(records))
	case len(wholeMessages(records)) < len(records):
		return errors.New("is damaged: a chunk fails its checksum")
	}
	if len(records) > 0 {
		if err := visit(block{op: opChunk, offset: offset, content: records}); err != nil {
			return err
		}
	}
	return ErrCut
}

// wholeMessages returns a chunk's records up to the end of the last whole message.
func wholeMessages(records []byte) []byte {
	end := 0
	c := cursor{rest: records}
	for {
		op, _ := c.record()
		belongsInChunk := op == opSchema || op == opChannel || op == opMessage
		if c.overrun || !belongsInChunk {
			return records[:end]
		}
		if op == opMessage {
			end = len(records) - len(c.rest)
		}
	}
}

// eachRecord visits the records of a chunk.
func (b block) eachRecord(visit func(op byte, content []byte) error) error {
	c := cursor{rest: b.content}
	for len(c.rest) > 0 {
		op, content := c.record()
		if c.overrun {
			return malformed(op)
		}
		if err := visit(op, content); err != nil {
			return err
		}
	}
	return nil
}

func (b block) attachment() (name string, time uint64, data []byte, err error) {
	c := cursor{rest: b.content}
	time = c.u64()
	c.u64() // when it was created
	name = c.text()
	c.text() // its media type
	data = c.take(c.u64())
	if c.overrun {
		err = malformed(opAttachment)
	}
	return name, time, data, err
}

func parseMessage(content []byte) (channel int, time uint64, data []byte, ok bool) {
	if len(content) < messageHead {
		return 0, 0, nil, false
	}
	const timeAt = 2 + 4 // after the channel and the sequence number
	return int(le.Uint16(content)), le.Uint64(content[timeAt:]), content[messageHead:], true
}

func malformed(op byte) error {
	return fmt.Errorf("is damaged: a record of type %d makes no sense", op)
}
