package formats

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/surefoot-robotics/surefoot/sensors"
)

const (
	ulogFileHeader = 16 // bytes: the magic, a version and a time
	ulogHeader     = 3  // bytes of each message: its size and its type
	// ulogMaxUnknown is pyulog's rule: a longer message of an unknown type is damage, not something new.
	ulogMaxUnknown = 10_000
	ulogSync       = "\x2f\x73\x13\x20\x25\x0c\xbb\x12"
	// The types of message that are known in the definitions, and in the data after them.
	ulogDefinitionTypes = "BFIMPQALC"
	ulogDataTypes       = "IMPQALCRDSO"
)

var ulogName = regexp.MustCompile(`^[\w/.-]+$`)

// ulogReader reads PX4's logs: https://docs.px4.io/main/en/dev_log/ulog_file_format.
type ulogReader struct {
	ctx     context.Context
	file    *cutFile
	visitor Visitor

	at            int64
	appended      []int64 // where the sections that are still to come start
	inData        bool
	syncless      bool // the rest of this section has no sync message
	formats       *ulogFormats
	subscriptions map[uint16]*ulogSubscription
	time          int64 // of the last message that had one

	cut                   bool
	damaged, firstDamage  int64 // bytes, and a position
	dropouts, droppedTime int64 // a count, and milliseconds
}

type ulogSubscription struct {
	ulogLayout
	topic           *Topic
	offered, wanted bool
}

func readULog(ctx context.Context, path string, v Visitor) error {
	return readCutFile(ctx, path, func(file *cutFile) error {
		r := ulogReader{
			ctx: ctx, file: file, visitor: v,
			at:            ulogFileHeader,
			cut:           file.size < ulogFileHeader,
			formats:       newULogFormats(),
			subscriptions: map[uint16]*ulogSubscription{},
		}
		for r.at < file.size && !r.cut {
			if err := r.next(); err != nil {
				return err
			}
		}
		r.writeNotes()
		return nil
	})
}

func (r *ulogReader) writeNotes() {
	if r.dropouts > 0 {
		r.visitor.Note(fmt.Sprintf("the logger fell behind and lost %d ms of data (dropouts: %d)", r.droppedTime, r.dropouts))
	}
	if r.damaged > 0 {
		r.visitor.Note(fmt.Sprintf("skipped %d damaged bytes, the first at byte %d", r.damaged, r.firstDamage))
	}
	if r.cut {
		r.visitor.Note(r.file.cutNote())
	}
}

// next passes one message, or some damage.
func (r *ulogReader) next() error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	if !r.holds(r.at + ulogHeader) {
		r.endSection()
		return nil
	}
	header, err := r.file.bytesAt(r.at, ulogHeader)
	if err != nil {
		return err
	}
	size := int64(binary.LittleEndian.Uint16(header))
	kind := header[2]
	end := r.at + ulogHeader + size
	known := r.knows(kind)
	if !known && (kind == 0 || size == 0 || size > ulogMaxUnknown) {
		return r.resync()
	}
	if !known || !r.holds(end) {
		return r.passOver(end)
	}
	body, err := r.file.bytesAt(r.at+ulogHeader, size)
	if err != nil {
		return err
	}
	err = r.message(kind, body)
	if errors.Is(err, errULogDamage) {
		r.skipDamage(end)
		return nil
	}
	r.at = end
	return err
}

func (r *ulogReader) knows(kind byte) bool {
	types := ulogDefinitionTypes
	if r.inData {
		types = ulogDataTypes
	}
	return strings.IndexByte(types, kind) >= 0
}

var errULogDamage = errors.New("a message is damaged")

func (r *ulogReader) message(kind byte, body []byte) error {
	switch kind {
	case 'B':
		return r.flags(body)
	case 'F':
		return r.formats.add(body)
	case 'A':
		r.inData = true
		return r.subscribe(body)
	case 'L', 'C':
		r.inData = true
	case 'D':
		return r.data(body)
	case 'O':
		if len(body) < 2 {
			return errULogDamage
		}
		r.dropouts++
		r.droppedTime += int64(binary.LittleEndian.Uint16(body))
	}
	return nil
}

// flags reads 8 bytes of compatible flags, 8 of incompatible ones, and three offsets of appended data.
func (r *ulogReader) flags(body []byte) error {
	const dataAppended = 1
	if r.at != ulogFileHeader || len(body) < 40 {
		return errULogDamage
	}
	incompatible := binary.LittleEndian.Uint64(body[8:])
	if incompatible&^dataAppended != 0 {
		return fmt.Errorf("the log needs features of ULog that are not known here (flags %#x); convert it with pyulog's `ulog2csv`", incompatible)
	}
	if incompatible == 0 {
		return nil
	}
	last := r.at + ulogHeader + int64(len(body))
	for i := range 3 {
		offset := int64(binary.LittleEndian.Uint64(body[16+8*i:]))
		if offset >= last && offset < r.file.written {
			r.appended = append(r.appended, offset)
			last = offset
		}
	}
	return nil
}

func (r *ulogReader) subscribe(body []byte) error {
	const maxName = 255 // bytes
	if len(body) < 3 || len(body[3:]) > maxName || !ulogName.Match(body[3:]) {
		return errULogDamage
	}
	instance := body[0]
	id := binary.LittleEndian.Uint16(body[1:])
	name := string(body[3:])
	layout := r.formats.layout(name)
	topic := &Topic{Name: name, Type: name, Encoding: sensors.Encoding{Format: "json"}, Unreadable: layout.err}
	if instance > 0 {
		topic.Name = fmt.Sprintf("%s/%d", name, instance)
	}
	if layout.err == nil {
		topic.Convert = layout.logged.appendJSON
	}
	r.subscriptions[id] = &ulogSubscription{ulogLayout: layout, topic: topic}
	return nil
}

// data visits a message. One that is unreadable takes the time of the one before.
func (r *ulogReader) data(body []byte) (err error) {
	if len(body) < 2 {
		return errULogDamage
	}
	s := r.subscriptions[binary.LittleEndian.Uint16(body)]
	if s == nil {
		return errULogDamage
	}
	data := body[2:]
	if s.err == nil {
		size := int64(len(data))
		if size < s.logged.size || size > s.paddedSize {
			return errULogDamage
		}
		microseconds := binary.LittleEndian.Uint64(data[s.timestampAt:])
		if microseconds > math.MaxInt64/1000 {
			return errULogDamage
		}
		r.time = int64(microseconds) * 1000
	}
	if !s.offered { // PX4 subscribes to topics that it never logs
		s.offered = true
		s.wanted, err = r.visitor.Topic(s.topic)
	}
	if err != nil || !s.wanted {
		return err
	}
	return r.visitor.Message(s.topic, r.time, data)
}
