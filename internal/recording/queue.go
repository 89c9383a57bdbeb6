package recording

import (
	"encoding/binary"
	"iter"
	"sync"
	"sync/atomic"
	"time"
)

// The room in a batch. One is filled while another is written.
const (
	batchBytes   = 2 << 20
	batchHeaders = 16
)

type entryKind byte

const (
	headerEntry entryKind = iota
	messageEntry
	acceptedEntry
	refusedEntry
	switchEntry
	tripEntry
	doubtsEntry
	haltEntry
	tickEntry
)

// entry is one call from the loop. Its kind says what text and body hold.
type entry struct {
	kind       entryKind
	now        time.Duration
	text, body []byte
	header     *queuedHeader // of a headerEntry
}

type queuedHeader struct {
	Header
	gap bool // the queue dropped the entries before it
}

// An entry in a batch starts with its kind, in one byte. These are the offsets of the rest.
const (
	entryTimeAt     = 1
	entryTextSizeAt = entryTimeAt + 8
	entryBodySizeAt = entryTextSizeAt + 4
	entryHead       = entryBodySizeAt + 4 // the text and then the body follow
)

var le = binary.LittleEndian

// batch is entries end to end. It never grows.
type batch struct {
	data    []byte
	headers []queuedHeader
}

// batches spares a process that opens many recorders the clearing of new memory.
var batches = sync.Pool{New: func() any {
	return &batch{data: make([]byte, 0, batchBytes), headers: make([]queuedHeader, 0, batchHeaders)}
}}

func (b *batch) empty() {
	clear(b.headers) // they hold snapshots and models
	b.data = b.data[:0]
	b.headers = b.headers[:0]
}

// append returns the new entry's body to fill in.
func (b *batch) append(kind entryKind, now time.Duration, text string, bodySize int) (body []byte) {
	b.data = append(b.data, byte(kind))
	b.data = le.AppendUint64(b.data, uint64(now))
	b.data = le.AppendUint32(b.data, uint32(len(text)))
	b.data = le.AppendUint32(b.data, uint32(bodySize))
	b.data = append(b.data, text...)
	start := len(b.data)
	b.data = b.data[:start+bodySize]
	return b.data[start:]
}

func (b *batch) fits(textAndBody int) bool { return len(b.data)+entryHead+textAndBody <= cap(b.data) }

func (b *batch) entries() iter.Seq[entry] {
	return func(yield func(entry) bool) {
		rest := b.data
		headers := b.headers
		for len(rest) > 0 {
			textEnd := entryHead + le.Uint32(rest[entryTextSizeAt:])
			bodyEnd := textEnd + le.Uint32(rest[entryBodySizeAt:])
			e := entry{
				kind: entryKind(rest[0]),
				now:  time.Duration(le.Uint64(rest[entryTimeAt:])),
				text: rest[entryHead:textEnd],
				body: rest[textEnd:bodyEnd],
			}
			rest = rest[bodyEnd:]
			if e.kind == headerEntry {
				e.header = &headers[0]
				headers = headers[1:]
			}
			if !yield(e) {
				return
			}
		}
	}
}

// queue carries entries from the loop to the writer, which holds the lock only to swap a pointer.
type queue struct {
	mu      sync.Mutex
	filling *batch
	gap     bool // an entry was dropped since the last header

	dropped atomic.Uint64
	wake    chan struct{}
	wakeAt  int // bytes
}

func (q *queue) open(wakeAt int) {
	q.filling = batches.Get().(*batch)
	q.wake = make(chan struct{}, 1)
	q.wakeAt = wakeAt
}

func (q *queue) add(kind entryKind, now time.Duration, text string, bodySize int, fill func(body []byte)) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.gap || !q.filling.fits(len(text)+bodySize) {
		q.drop()
		return
	}
	body := q.filling.append(kind, now, text, bodySize)
	fill(body)
	if len(q.filling.data) >= q.wakeAt {
		q.wakeWriter()
	}
}

func (q *queue) addHeader(now time.Duration, h Header) {
	q.mu.Lock()
	defer q.mu.Unlock()
	b := q.filling
	if !b.fits(0) || len(b.headers) == cap(b.headers) {
		q.drop()
		return
	}
	b.append(headerEntry, now, "", 0)
	b.headers = append(b.headers, queuedHeader{Header: h, gap: q.gap})
	q.gap = false
	q.wakeWriter()
}

func (q *queue) drop() {
	q.gap = true
	q.dropped.Add(1)
}

func (q *queue) wakeWriter() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// swap trades an empty batch for the one being filled, and says whether entries are
// being dropped for want of a header.
func (q *queue) swap(empty *batch) (filled *batch, gap bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	filled = q.filling
	q.filling = empty
	return filled, q.gap
}
