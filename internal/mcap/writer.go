package mcap

import (
	"hash/crc32"
	"io"
	"math"
)

// MaxChannels is the most channels that a file can have.
const MaxChannels = math.MaxUint16

// Writer writes one file. Nothing reaches the file before Flush, and after a
// failed write nothing more does.
type Writer struct {
	to      io.Writer
	err     error
	written uint64
	out     fields // whole records that wait for Flush

	chunk       fields
	first, last uint64 // the chunk's times
	start, end  uint64 // the file's
	channels    []written

	schemas, declarations, chunkIndexes, attachmentIndexes fields
	schemaCount, chunks, attachments                       uint32
}

type written struct {
	messages uint64
	index    fields // within the chunk
}

// NewWriter starts a file.
func NewWriter(to io.Writer) *Writer {
	out := fields(Magic).record(opHeader, fields{}.text("").text("surefoot"))
	return &Writer{to: to, out: out, first: math.MaxUint64, start: math.MaxUint64}
}

// Channel declares a channel and returns its id, which counts from 1.
func (w *Writer) Channel(c Channel) int {
	schema := 0
	if c.Schema != "" {
		w.schemaCount++
		schema = int(w.schemaCount)
		record := fields{}.record(opSchema, fields{}.u16(schema).text(c.Topic).text("jsonschema").text(c.Schema))
		w.chunk, w.schemas = append(w.chunk, record...), append(w.schemas, record...)
	}
	w.channels = append(w.channels, written{})
	content := fields{}.u16(len(w.channels)).u16(schema).text(c.Topic).text(c.Encoding).short(fields{}.text(kindKey).text(c.Kind))
	w.chunk, w.declarations = w.chunk.record(opChannel, content), w.declarations.record(opChannel, content)
	return len(w.channels)
}

// Message adds a message at a time in Unix nanoseconds.
func (w *Writer) Message(channel int, time uint64, data []byte) {
	const fixedSize = 2 + 4 + 8 + 8
	c := &w.channels[channel-1]
	c.messages, c.index = c.messages+1, c.index.u64(time).u64(uint64(len(w.chunk)))
	w.chunk = append(w.chunk, opMessage).u64(uint64(fixedSize + len(data))).u16(channel).u32(uint32(c.messages)).u64(time).u64(time)
	w.chunk, w.first, w.last = append(w.chunk, data...), min(w.first, time), max(w.last, time)
}

// Attach adds a file.
func (w *Writer) Attach(name string, time uint64, data []byte) {
	const mediaType = "application/octet-stream"
	w.closeChunk()
	offset, content := w.offset(), fields{}.u64(time).u64(time).text(name).text(mediaType).long(data)
	w.out = w.out.record(opAttachment, content.u32(crc32.ChecksumIEEE(content)))
	index := fields{}.u64(offset).u64(w.offset() - offset).u64(time).u64(time).u64(uint64(len(data))).text(name).text(mediaType)
	w.attachmentIndexes, w.attachments = w.attachmentIndexes.record(opAttachmentIndex, index), w.attachments+1
}

func (w *Writer) offset() uint64 { return w.written + uint64(len(w.out)) }

func (w *Writer) closeChunk() {
	if len(w.chunk) == 0 {
		return
	}
	if w.first <= w.last {
		w.start, w.end = min(w.start, w.first), max(w.end, w.last)
	}
	offset, size, times := w.offset(), uint64(len(w.chunk)), fields{}.u64(min(w.first, w.last)).u64(w.last)
	head := times.u64(size).u32(crc32.ChecksumIEEE(w.chunk)).text("").u64(size)
	w.out = append(append(append(w.out, opChunk).u64(uint64(len(head))+size), head...), w.chunk...)
	indexOffset, offsets := w.offset(), fields{}
	for i := range w.channels {
		if c := &w.channels[i]; len(c.index) > 0 {
			offsets = offsets.u16(i + 1).u64(w.offset())
			w.out, c.index = w.out.record(opMessageIndex, fields{}.u16(i+1).short(c.index)), c.index[:0]
		}
	}
	index := times.u64(offset).u64(indexOffset - offset).short(offsets).u64(w.offset() - indexOffset).text("").u64(size).u64(size)
	w.chunkIndexes, w.chunks = w.chunkIndexes.record(opChunkIndex, index), w.chunks+1
	w.chunk, w.first, w.last = w.chunk[:0], math.MaxUint64, 0
}

// Size is at least what the file's size would be if it were closed now.
func (w *Writer) Size() int64 {
	const framing = 512 // of a chunk and of the summary
	size := len(w.out) + len(w.chunk) + len(w.schemas) + len(w.declarations) + len(w.chunkIndexes) + len(w.attachmentIndexes) + framing
	for _, c := range w.channels {
		size += len(c.index) + 48
	}
	return int64(w.written) + int64(size)
}

// Flush ends the chunk, and writes all that waits.
func (w *Writer) Flush() error {
	if w.closeChunk(); w.err == nil && len(w.out) > 0 {
		_, w.err = w.to.Write(w.out)
	}
	w.written, w.out = w.offset(), w.out[:0]
	return w.err
}

// Close writes the summary. It leaves the file open.
func (w *Writer) Close() error {
	w.closeChunk()
	w.out = w.out.record(opDataEnd, fields{}.u32(0))
	summary, from, total, counts := w.offset(), len(w.out), uint64(0), fields{}
	for i, c := range w.channels {
		total, counts = total+c.messages, counts.u16(i+1).u64(c.messages)
	}
	statistics := fields{}.u64(total).u16(int(w.schemaCount)).u32(uint32(len(w.channels))).u32(w.attachments).u32(0).u32(w.chunks).
		u64(min(w.start, w.end)).u64(w.end).short(counts)
	for _, part := range []fields{w.schemas, w.declarations, w.chunkIndexes, w.attachmentIndexes, fields{}.record(opStatistics, statistics)} {
		w.out = append(w.out, part...)
	}
	const footerSize = 8 + 8 + 4
	w.out = append(w.out, opFooter).u64(footerSize).u64(summary).u64(0)
	w.out = append(w.out.u32(crc32.ChecksumIEEE(w.out[from:])), Magic...)
	return w.Flush()
}
