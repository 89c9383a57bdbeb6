package mcap

import (
	"bytes"
	"errors"
	"io"
)

// ErrEmpty is PlanRepair's error for a file that was cut before its first message.
var ErrEmpty = errors.New("the recording holds no message")

var errForeign = errors.New("is not laid out as the daemon writes it")

// IsFinished reports whether a file of this size ends in a footer.
func IsFinished(file io.ReaderAt, size int64) (bool, error) {
	var end [recordHead + footerSize + len(Magic)]byte
	if size < int64(len(end)) {
		return false, nil
	}
	n, err := file.ReadAt(end[:], size-int64(len(end)))
	if n < len(end) {
		return false, err
	}
	footerHead := fields{opFooter}.u64(footerSize)
	return bytes.HasPrefix(end[:], footerHead) && bytes.HasSuffix(end[:], []byte(Magic)), nil
}

// Repair finishes a cut file in place. It keeps every message that Read finds, and
// adds the indexes, the summary, and a mark by which Read still reports the cut.
type Repair struct {
	// The file's last block starts at lastBlock and ends at dataEnd. If it is a chunk,
	// head is what it should start with.
	lastBlock, dataEnd int64
	head               []byte
	tail               []byte
}

// PlanRepair reads a file that a Writer did not close. It refuses one that is damaged.
//
// It passes the file's content through a Writer again, which then knows all that
// the first one knew.
func PlanRepair(from io.Reader) (*Repair, error) {
	w := NewWriter(io.Discard)
	r := &Repair{}
	err := scan(from, func(b block) error {
		_ = w.Flush() // to io.Discard
		if w.offset() != b.offset {
			return errForeign
		}
		return r.rewrite(w, b)
	})
	if err != nil && !errors.Is(err, ErrCut) {
		return nil, err
	}
	if w.summary.times == noTimes {
		return nil, ErrEmpty
	}
	w.closeChunk()
	w.markCut()
	var fromLastBlock bytes.Buffer
	w.to = &fromLastBlock
	_ = w.Close() // to memory
	r.tail = bytes.Clone(fromLastBlock.Bytes()[r.dataEnd-r.lastBlock:])
	copy(r.head, fromLastBlock.Bytes())
	return r, nil
}

// rewrite passes a block through w, and refuses one that w would not have written so.
func (r *Repair) rewrite(w *Writer, b block) error {
	r.lastBlock = int64(b.offset)
	if b.op == opAttachment {
		name, time, data, err := b.attachment()
		w.Attach(name, time, data)
		r.dataEnd = int64(w.offset())
		r.head = nil
		if len(w.out) != recordHead+len(b.content) {
			return errForeign
		}
		return err
	}
	r.head = make([]byte, recordHead+chunkHead)
	r.dataEnd = r.lastBlock + int64(len(r.head)+len(b.content))
	if err := b.eachRecord(w.addRecord); err != nil {
		return err
	}
	if len(w.chunk) == 0 || !bytes.Equal(w.chunk, b.content) {
		return errForeign
	}
	return nil
}

func (w *Writer) addRecord(op byte, content []byte) error {
	switch op {
	case opSchema:
		w.addSchema(content)
	case opChannel:
		w.addChannel(content)
	case opMessage:
		id, time, data, ok := parseMessage(content)
		if !ok || id < 1 || id > len(w.channels) {
			return malformed(op)
		}
		w.Message(id, time, data)
	}
	return nil
}

func (w *Writer) markCut() {
	offset := w.offset()
	w.out = w.out.record(opMetadata, fields{}.text(cutMark).short(nil))
	w.summary.metadata.add(opMetadataIndex, fields{}.u64(offset).u64(w.offset()-offset).text(cutMark))
}

// Size returns the file's size once it is repaired.
func (r *Repair) Size() int64 { return r.dataEnd + int64(len(r.tail)) }

// File is what a repair needs of a file.
type File interface {
	io.WriterAt
	Truncate(size int64) error
	Sync() error
}

// Apply repairs the file that was planned for. It moves no message, and syncs each
// step before the next, so a file that is cut again meanwhile can be repaired again.
// The closing magic comes last, since it is what says that the file is whole.
func (r *Repair) Apply(file File) error {
	truncateErr := file.Truncate(r.dataEnd)
	syncErr := file.Sync()
	if err := errors.Join(truncateErr, syncErr); err != nil {
		return err
	}
	magicAt := len(r.tail) - len(Magic)
	for _, step := range []struct {
		data   []byte
		offset int64
	}{
		{r.head, r.lastBlock},
		{r.tail[:magicAt], r.dataEnd},
		{r.tail[magicAt:], r.dataEnd + int64(magicAt)},
	} {
		if _, err := file.WriteAt(step.data, step.offset); err != nil {
			return err
		}
		if err := file.Sync(); err != nil {
			return err
		}
	}
	return nil
}
