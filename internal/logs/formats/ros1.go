package formats

import (
	"bufio"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/pierrec/lz4/v4"
)

// The limits of a bag.
const (
	ros1MaxMessage     = 256 << 20 // bytes of a message that is wanted
	ros1MaxChunk       = 1 << 30   // bytes, decompressed
	ros1MaxConnections = 1 << 16
	ros1MaxDefinitions = 32 << 20 // bytes, of all the topics together
)

const ros1Magic = "#ROSBAG V2.0\n"

// ros1Reader reads a bag from its start. It needs no index, since each connection
// is also recorded in a chunk before its first message.
type ros1Reader struct {
	ctx     context.Context
	file    *cutFile
	visitor Visitor

	record ros1Record
	start  int64 // in the file, of the record or of its compressed chunk
	stream ros1Stream
	lz4    *lz4.Reader

	// chunksToIndex is how many chunks the rest of the index must list.
	chunksToIndex int64
	// connections and topics have nil for a topic that is not wanted.
	connections     map[uint64]*Topic
	topics          map[ros1Key]*Topic
	definitionBytes int
}

// ros1Key is what the publishers of one topic share.
type ros1Key struct{ name, typeName, definition string }

func readROS1(ctx context.Context, path string, v Visitor) error {
	return readCutFile(ctx, path, func(file *cutFile) error {
		r := ros1Reader{
			ctx: ctx, file: file, visitor: v,
			stream:      ros1Stream{ctx: ctx, reader: bufio.NewReaderSize(nil, ros1Step)},
			lz4:         lz4.NewReader(nil),
			connections: map[uint64]*Topic{},
			topics:      map[ros1Key]*Topic{},
		}
		err := r.bag()
		if errors.Is(err, errROS1Short) {
			v.Note(file.cutNote())
			return nil
		}
		if _, damaged := errors.AsType[ros1Damage](err); damaged {
			return fmt.Errorf("the bag is damaged at byte %d: %w; `rosbag reindex` on a copy may save part of it", r.start, err)
		}
		return err
	})
}

// bag returns errROS1Short for a bag that was not closed, or was cut since.
func (r *ros1Reader) bag() error {
	span := &ros1Span{file: r.file, end: math.MaxInt64}
	indexAt, err := r.bagHeader(span)
	if err != nil {
		return err
	}
	if indexAt < span.at || indexAt > r.file.written {
		return r.records(span) // which only the file's end stops
	}
	span.end = indexAt
	if err := r.records(span); err != nil && !r.isPadding(r.start, indexAt) {
		return ros1Whole(err)
	}
	span.at = indexAt
	span.end = r.file.size
	if err := r.records(span); err != nil {
		return err
	}
	if r.chunksToIndex > 0 {
		return errROS1Short
	}
	return nil
}

// isPadding reports whether a stretch is a few zeros, as a bag that was appended to may have before its index.
func (r *ros1Reader) isPadding(from, to int64) bool {
	const most = 4096
	if to-from > most {
		return false
	}
	stretch, err := r.file.bytesAt(from, to-from)
	return err == nil && allZeros(stretch)
}

// ros1Whole is for an error from a source that no cut has reached.
func ros1Whole(err error) error {
	if errors.Is(err, errROS1Short) {
		return ros1Damage(err.Error())
	}
	return err
}

// bagHeader returns where the index starts, which is zero until the bag is closed.
func (r *ros1Reader) bagHeader(span *ros1Span) (int64, error) {
	magic, err := span.take(int64(len(ros1Magic)))
	if err != nil {
		return 0, err
	}
	if string(magic) != ros1Magic {
		return 0, fmt.Errorf("the bag starts with %q, and only version 2.0 is read; convert it with `rosbag fix OLD.bag NEW.bag`",
			strings.TrimSpace(string(magic)))
	}
	r.start = span.at
	if err := r.record.read(span); err != nil {
		return 0, err
	}
	encryptor := string(r.record.field("encryptor"))
	if encryptor != "" && encryptor != "rosbag/NoEncryptor" {
		return 0, errors.New("the bag is encrypted; run `rosbag decrypt` on it")
	}
	indexAt, err := r.record.number("index_pos", 8)
	if err != nil {
		return 0, err
	}
	chunks, err := r.record.number("chunk_count", 4)
	if err != nil {
		return 0, err
	}
	r.chunksToIndex = int64(chunks)
	return int64(indexAt), span.skip(r.record.size)
}

// records reads those outside any chunk. A plain chunk that was never closed
// claims to be empty, so its records are among them.
func (r *ros1Reader) records(span *ros1Span) error {
	for !span.ended() {
		r.start = span.at
		err := r.next(span)
		if err != nil {
			return err
		}
		switch r.record.op {
		case ros1OpChunk:
			err = r.chunk(span)
		case ros1OpChunkInfo:
			r.chunksToIndex--
			err = span.skip(r.record.size)
		case ros1OpIndex:
			err = span.skip(r.record.size)
		default:
			err = r.content(span)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *ros1Reader) next(source ros1Source) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	return r.record.read(source)
}

func (r *ros1Reader) chunk(span *ros1Span) error {
	compression := string(r.record.field("compression"))
	data := &ros1Span{file: r.file, at: span.at, end: span.at + r.record.size}
	torn := r.record.size == 0 && compression != "none" // it was never closed
	if !torn {
		err := span.skip(r.record.size)
		torn = err != nil
	}
	if torn && span.end < r.file.size {
		return errROS1Short // the index follows, so this is no cut
	}
	var err error
	if compression == "none" {
		err = r.contents(data)
	} else {
		err = r.compressed(compression, data, torn)
	}
	if !torn {
		return ros1Whole(err)
	}
	if err == nil {
		return errROS1Short
	}
	return err
}

// compressed reads a chunk. A torn one runs to the cut, and gives its whole blocks.
func (r *ros1Reader) compressed(compression string, data *ros1Span, torn bool) error {
	size, err := r.record.number("size", 4)
	if err != nil {
		return err
	}
	if size > ros1MaxChunk {
		return ros1TooLarge("chunk", int64(size), ros1MaxChunk)
	}
	r.stream.left = int64(size)
	if torn {
		data.end = max(data.at, r.file.written)
		r.stream.left = ros1MaxChunk
	}
	section := io.NewSectionReader(r.file, data.at, data.end-data.at)
	switch compression {
	case "bz2":
		r.stream.reader.Reset(bzip2.NewReader(section))
	case "lz4":
		r.lz4.Reset(section)
		r.stream.reader.Reset(r.lz4)
	default:
		return ros1Damage(fmt.Sprintf("a chunk's compression is %.20q, not none, bz2 or lz4", compression))
	}
	if err := r.contents(&r.stream); err != nil {
		return err
	}
	return r.stream.finish()
}

func (r *ros1Reader) contents(chunk ros1Source) error {
	for !chunk.ended() {
		if err := r.next(chunk); err != nil {
			return err
		}
		if err := r.content(chunk); err != nil {
			return err
		}
	}
	return nil
}

// content reads the data of a record that a chunk may hold.
func (r *ros1Reader) content(source ros1Source) error {
	if r.record.op != ros1OpMessage && r.record.op != ros1OpConnection {
		return ros1Damage(fmt.Sprintf("a record of kind %d is out of place", r.record.op))
	}
	id, err := r.record.number("conn", 4)
	if err != nil {
		return err
	}
	topic, known := r.connections[id]
	switch {
	case !known && r.record.op == ros1OpConnection:
		return r.connection(source, id)
	case !known:
		return ros1Damage(fmt.Sprintf("a message is on connection %d, which the bag has not described", id))
	case topic == nil || r.record.op == ros1OpConnection:
		return source.skip(r.record.size)
	}
	return r.message(source, topic)
}

func (r *ros1Reader) message(source ros1Source, topic *Topic) error {
	stamp, err := r.record.number("time", 8)
	if err != nil {
		return err
	}
	if r.record.size > ros1MaxMessage {
		return ros1TooLarge("message", r.record.size, ros1MaxMessage)
	}
	data, err := source.take(r.record.size)
	if err != nil {
		return err
	}
	seconds := int64(stamp & math.MaxUint32)
	nanoseconds := int64(stamp >> 32)
	return r.visitor.Message(topic, seconds*1e9+nanoseconds, data)
}

func (r *ros1Reader) connection(source ros1Source, id uint64) error {
	const limit = ros1MaxDefinition + ros1MaxHeader
	if r.record.size > limit {
		return ros1TooLarge("connection", r.record.size, limit)
	}
	if len(r.connections) == ros1MaxConnections {
		return fmt.Errorf("the bag has over %d connections; pick some topics with `rosbag filter`", ros1MaxConnections)
	}
	data, err := source.take(r.record.size)
	if err != nil {
		return err
	}
	r.connections[id], err = r.topic(ros1Key{
		name:       string(r.record.field("topic")),
		typeName:   string(ros1Header(data).field("type")),
		definition: string(ros1Header(data).field("message_definition")),
	})
	return err
}

// topic offers a new topic to the visitor. It returns nil for one that is not wanted.
func (r *ros1Reader) topic(key ros1Key) (*Topic, error) {
	if topic, known := r.topics[key]; known {
		return topic, nil
	}
	if key.name == "" || key.typeName == "" {
		return nil, ros1Damage("a connection lacks its topic or its type")
	}
	r.definitionBytes += len(key.name) + len(key.typeName) + len(key.definition)
	if r.definitionBytes > ros1MaxDefinitions {
		return nil, fmt.Errorf("the bag's types take over %d bytes; pick some topics with `rosbag filter`", ros1MaxDefinitions)
	}
	topic := ros1Topic(key.name, key.typeName, key.definition)
	wanted, err := r.visitor.Topic(topic)
	if !wanted {
		topic = nil
	}
	r.topics[key] = topic
	return topic, err
}
