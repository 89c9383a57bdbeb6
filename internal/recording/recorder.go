// Package recording writes all that a controller is told and answers to MCAP files.
//
// The loop's calls only append to a bounded queue: they never allocate or wait for
// the disk, and do nothing on a nil Recorder. When the queue is full or the disk
// fails, entries are dropped until the next header, from which a replay can go on
// exactly.
package recording

import (
	"log/slog"
	"math"
	"sync/atomic"
	"time"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// Reserve is the bytes that a recorder leaves free on its disk, which may also
// hold the daemon's state.
const Reserve = 16_000_000

// Options say where and how much to record.
type Options struct {
	Dir, Name string
	// MaxBytes caps this robot's files in Dir. A new one starts after FileBytes, or
	// after twice its first header if that is more.
	MaxBytes, FileBytes int64
	Log                 *slog.Logger

	// FS is nil for the real disk. Several goroutines use it. Its files may be Lockers.
	FS afero.Fs
	// Free returns the bytes that can still be written in dir. Nil asks the real disk.
	Free func(dir string) (int64, error)
}

// Locker stands for flock on a file that has no descriptor. A lock ends when its
// file is closed, or its process dies. A file that has neither is never taken to be
// in use by another daemon.
type Locker interface {
	TryLock() bool
}

// Header is all that a replay needs to start. None of it may change once it is recorded.
type Header struct {
	Config control.Config
	// Pilot gives the models that Config names, as they were loaded.
	Pilot    *control.Pilot
	Boot     string
	Snapshot []byte
}

// Stats is the recorder's health. Error says why it is paused.
type Stats struct {
	Dropped uint64 `json:"dropped"`
	Error   string `json:"error,omitempty"`
}

// Recorder takes calls from one goroutine, but for Stats.
type Recorder struct {
	queue       queue
	wantsHeader atomic.Bool
	failure     atomic.Pointer[string]
	quit, done  chan struct{}
}

// Open makes the folder, and starts to record with the first header. Meanwhile it
// finishes this robot's files that were cut short.
func Open(o Options) (*Recorder, error) {
	if o.FS == nil {
		o.FS = afero.NewOsFs()
	}
	if o.Free == nil {
		o.Free = freeSpace
	}
	if err := o.FS.MkdirAll(o.Dir, 0o750); err != nil {
		return nil, err
	}
	r := &Recorder{quit: make(chan struct{}), done: make(chan struct{})}
	// Under a small cap, a whole batch must still fit in a file that is already full.
	r.queue.open(int(min(flushBytes, o.MaxBytes/64)))
	r.wantsHeader.Store(true)
	go newWriter(o, r).run()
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
	s := Stats{Dropped: r.queue.dropped.Load()}
	if failure := r.failure.Load(); failure != nil {
		s.Error = *failure
	}
	return s
}

// NeedsHeader asks for a call to Header before the next tick.
func (r *Recorder) NeedsHeader() bool { return r != nil && r.wantsHeader.Load() }

// Header records the controller as it is now. Call it also when its config or pilot changes.
func (r *Recorder) Header(now time.Duration, h Header) {
	if r == nil {
		return
	}
	r.wantsHeader.Store(false)
	r.queue.addHeader(now, h)
}

// Message records a sensor's or the trigger's message.
func (r *Recorder) Message(now time.Duration, topic string, payload []byte) {
	r.add(messageEntry, now, topic, len(payload), func(body []byte) { copy(body, payload) })
}

// Order records an order, and why it was refused if it was.
func (r *Recorder) Order(now time.Duration, op string, refusal error) {
	kind := acceptedEntry
	reason := ""
	if refusal != nil {
		kind = refusedEntry
		reason = refusal.Error()
	}
	r.add(kind, now, op, len(reason), func(body []byte) { copy(body, reason) })
}

// Switch records an order to switch that was carried out.
func (r *Recorder) Switch(now time.Duration, policy string) {
	r.add(switchEntry, now, policy, 0, func([]byte) {})
}

// Trip records a hazard from outside the controller.
func (r *Recorder) Trip(now time.Duration, reason string) {
	r.add(tripEntry, now, reason, 0, func([]byte) {})
}

// Doubts records a call to the controller's SetDoubts.
func (r *Recorder) Doubts(now time.Duration, d control.Doubts) {
	r.add(doubtsEntry, now, "", 8, func(body []byte) { le.PutUint64(body, uint64(d)) })
}

// Halt records a command between ticks.
func (r *Recorder) Halt(now time.Duration, seq uint64, c control.Command) {
	r.command(haltEntry, now, seq, c, nil, nil)
}

// Tick records a command, and the estimate behind it.
func (r *Recorder) Tick(now time.Duration, seq uint64, c control.Command, mean, std []float64) {
	r.command(tickEntry, now, seq, c, mean, std)
}

// commandHead starts a command's body: seq, the action's length, the length of each
// gain, and the plan's rows and checksum. Floats follow.
const commandHead = 8 + 4 + 4 + 4 + 4

// command stores the estimate as float32, after the action and the gains.
func (r *Recorder) command(kind entryKind, now time.Duration, seq uint64, c control.Command, mean, std []float64) {
	size := commandHead + 4*(len(c.Action)+len(c.Kp)+len(c.Kd)+len(mean)+len(std))
	r.add(kind, now, string(c.State), size, func(body []byte) {
		body = le.AppendUint64(body[:0], seq)
		body = le.AppendUint32(body, uint32(len(c.Action)))
		body = le.AppendUint32(body, uint32(len(c.Kp)))
		body = le.AppendUint32(body, uint32(len(c.Plan)))
		body = le.AppendUint32(body, PlanCRC(c.Plan))
		for _, values := range [...][]float32{c.Action, c.Kp, c.Kd} {
			for _, x := range values {
				body = le.AppendUint32(body, math.Float32bits(x))
			}
		}
		for _, values := range [...][]float64{mean, std} {
			for _, x := range values {
				body = le.AppendUint32(body, math.Float32bits(float32(x)))
			}
		}
	})
}

func (r *Recorder) add(kind entryKind, now time.Duration, text string, bodySize int, fill func(body []byte)) {
	if r != nil {
		r.queue.add(kind, now, text, bodySize, fill)
	}
}
