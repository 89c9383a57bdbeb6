// Package record writes all that a controller is told and answers to MCAP files.
//
// The loop's calls only append to a bounded queue, and do nothing on a nil
// Recorder. When the queue is full or the disk fails, entries are dropped until
// the next header, from which a replay can go on exactly.
package record

import (
	"encoding/binary"
	"log/slog"
	"math"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

const (
	maxQueue = 2 << 20 // bytes, twice over: one being filled and one being written
	// The queue is written when it has this much, or is this old.
	flushBytes = 64 << 10
	flushEvery = 500 * time.Millisecond
)

// Options say where and how much to record.
type Options struct {
	Dir, Name string
	// MaxBytes caps this robot's files in Dir. A new one starts after FileBytes.
	MaxBytes, FileBytes int64
	Log                 *slog.Logger

	create func(path string) (file, error) // lets a test spoil the disk
	retry  time.Duration                   // after a failure
}

// Header is all that a replay needs to start.
type Header struct {
	Config control.Config
	// Pilot changes when the config's model files may have.
	Pilot    *control.Pilot
	Boot     string
	Snapshot []byte
}

// Stats is the recorder's health.
type Stats struct {
	Dropped uint64 `json:"dropped"`
	Error   string `json:"error,omitempty"`
}

// The kinds of entry.
const (
	headerEntry = iota
	messageEntry
	orderEntry
	tripEntry
	haltEntry
	tickEntry
)

// batch is entries end to end. Each is its kind, its time, and two runs of bytes.
type batch struct {
	entries []byte
	headers []Header
}

// Recorder takes calls from one goroutine, but for Stats.
type Recorder struct {
	mu     sync.Mutex
	queue  batch
	broken bool // an entry was dropped since the last header
	body   []byte

	wantsHeader atomic.Bool
	dropped     atomic.Uint64
	failure     atomic.Pointer[string]
	wake        chan struct{}
	quit, done  chan struct{}
}

// Open makes the folder, and starts to record with the first header.
func Open(o Options) (*Recorder, error) {
	if err := os.MkdirAll(o.Dir, 0o750); err != nil {
		return nil, err
	}
	r := &Recorder{wake: make(chan struct{}, 1), quit: make(chan struct{}), done: make(chan struct{})}
	r.wantsHeader.Store(true)
	go newDisk(o, r).run()
	return r, nil
}

// Close finishes the file, unless the disk takes more than two seconds.
func (r *Recorder) Close() {
	if r == nil {
		return
	}
	close(r.quit)
	select {
	case <-r.done:
	case <-time.After(2 * time.Second):
	}
}

// Stats reports what was lost.
func (r *Recorder) Stats() Stats {
	s := Stats{Dropped: r.dropped.Load()}
	if failure := r.failure.Load(); failure != nil {
		s.Error = *failure
	}
	return s
}

// NeedsHeader asks for a call to Header before the next tick.
func (r *Recorder) NeedsHeader() bool { return r != nil && r.wantsHeader.Load() }

// Header records the controller as it is now. Call it also when its config or pilot changes.
func (r *Recorder) Header(now time.Duration, h Header) {
	r.wantsHeader.Store(false)
	r.add(headerEntry, now, "", nil, &h)
}

// Message records a sensor's or the trigger's message.
func (r *Recorder) Message(now time.Duration, topic string, payload []byte) {
	r.add(messageEntry, now, topic, payload, nil)
}

// Order records an order, and why it was refused if it was.
func (r *Recorder) Order(now time.Duration, op string, refusal error) {
	var reason []byte
	if refusal != nil {
		reason = []byte(refusal.Error())
	}
	r.add(orderEntry, now, op, reason, nil)
}

// Trip records a hazard from outside the controller.
func (r *Recorder) Trip(now time.Duration, reason string) { r.add(tripEntry, now, reason, nil, nil) }

// Halt records a command between ticks.
func (r *Recorder) Halt(now time.Duration, seq uint64, c control.Command) {
	r.command(haltEntry, now, seq, c, nil, nil)
}

// Tick records a command, and the estimate behind it.
func (r *Recorder) Tick(now time.Duration, seq uint64, c control.Command, mean, std []float64) {
	r.command(tickEntry, now, seq, c, mean, std)
}

var le = binary.LittleEndian

// A command's body is seq, the action's length, and then floats.
func (r *Recorder) command(kind byte, now time.Duration, seq uint64, c control.Command, mean, std []float64) {
	if r == nil {
		return
	}
	r.body = le.AppendUint32(le.AppendUint64(r.body[:0], seq), uint32(len(c.Action)))
	for _, x := range c.Action {
		r.body = le.AppendUint32(r.body, math.Float32bits(x))
	}
	for _, values := range [...][]float64{mean, std} {
		for _, x := range values {
			r.body = le.AppendUint32(r.body, math.Float32bits(float32(x)))
		}
	}
	r.add(kind, now, string(c.State), r.body, nil)
}

const entryHead = 1 + 8 + 4 + 4

func (r *Recorder) add(kind byte, now time.Duration, text string, body []byte, header *Header) {
	if r == nil {
		return
	}
	const maxHeaders = 16
	r.mu.Lock()
	defer r.mu.Unlock()
	q := &r.queue
	if len(q.entries)+entryHead+len(text)+len(body) > maxQueue || len(q.headers) == maxHeaders || r.broken && header == nil {
		r.broken = true
		r.dropped.Add(1)
		return
	}
	if header != nil {
		q.headers, r.broken = append(q.headers, *header), false
	}
	q.entries = le.AppendUint32(le.AppendUint32(le.AppendUint64(append(q.entries, kind), uint64(now)), uint32(len(text))), uint32(len(body)))
	if q.entries = append(append(q.entries, text...), body...); len(q.entries) >= flushBytes || header != nil {
		select {
		case r.wake <- struct{}{}:
		default:
		}
	}
}

// swap hands the queue to the disk, and asks for a header if there is now room for one that is owed.
func (r *Recorder) swap(spent batch) batch {
	r.mu.Lock()
	defer r.mu.Unlock()
	full := r.queue
	r.queue = batch{entries: spent.entries[:0]}
	if r.broken {
		r.wantsHeader.Store(true)
	}
	return full
}
