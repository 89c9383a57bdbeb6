package recording

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/internal/recording/mcap"
)

const (
	// The queue is written when it has this much, or is this old.
	flushBytes = 64 << 10
	flushEvery = 500 * time.Millisecond
	syncEvery  = time.Second
	retryEvery = 5 * time.Second
	// chunkBytes ends a chunk within a batch, which is larger as JSON than it was in the queue.
	chunkBytes = 1 << 20
	// maxHeader leaves the rest of its chunk room within what a reader takes.
	maxHeader   = mcap.MaxRecord - 2*chunkBytes
	maxAttached = 8 << 20
)

// writer is the goroutine that turns the queue into files.
//
// It divides the folder's capacity so that a whole file survives each rotation: a
// file's first header takes at most a quarter, and the file is full at half. It may
// grow to three quarters while it waits for the header that starts the next.
type writer struct {
	recorder  *Recorder
	log       *slog.Logger
	fileBytes int64
	folder    *folder
	repairs   repairs

	file          afero.File // nil before the first header, and while paused
	encoder       *encoder
	fullAt        int64 // bytes, if the capacity allows
	wantsNextFile bool  // it has asked for the header that starts the next file
	gap           bool  // an entry was dropped here since the last header
	unsynced      bool
	syncedAt      time.Time
	retryAt       time.Time // zero unless paused
}

func newWriter(o Options, r *Recorder) *writer {
	f := newFolder(o)
	return &writer{
		recorder:  r,
		log:       o.Log,
		fileBytes: o.FileBytes,
		folder:    f,
		repairs:   repairs{folder: f, log: o.Log, due: true},
	}
}

func (w *writer) run() {
	defer close(w.recorder.done)
	defer w.repairs.wait()
	ticker := time.NewTicker(flushEvery)
	defer ticker.Stop()
	spare := batches.Get().(*batch)
	for {
		w.repairs.startIfDue(w.recorder.quit)
		select {
		case <-w.recorder.queue.wake:
		case <-ticker.C:
		case plan, more := <-w.repairs.plans:
			w.repairs.receive(plan, more, w.usage())
			continue
		case <-w.recorder.quit:
			// A batch with no room drops whatever is recorded after Close.
			batches.Put(w.drain(&batch{}))
			batches.Put(spare)
			w.pauseOn(w.finishFile())
			return
		}
		spare = w.drain(spare)
		w.pauseOn(w.syncIfDue())
		w.retryIfDue()
	}
}

// drain writes what is queued. It gives the queue an empty batch, and returns another.
func (w *writer) drain(empty *batch) *batch {
	b, gap := w.recorder.queue.swap(empty)
	if gap {
		w.recorder.wantsHeader.Store(true)
	}
	for e := range b.entries() {
		if e.kind == headerEntry {
			w.pauseOn(w.writeHeader(e))
		} else {
			w.pauseOn(w.writeEntry(e))
		}
	}
	w.pauseOn(w.flush())
	b.empty()
	return b
}

// writeEntry adds an entry to the file, or drops it while a header is awaited.
func (w *writer) writeEntry(e entry) error {
	if w.gap {
		w.drop()
		return nil
	}
	if w.file == nil { // the first header is still to come, and will have its effect
		return nil
	}
	messages, err := w.encoder.encode(e)
	if err != nil {
		return w.finishAfter(err)
	}
	size := sizeOf(messages)
	switch {
	case w.fits(size):
		w.encoder.write(e.now, messages)
	case w.isFull():
		w.drop()
	default:
		return w.finishAfter(w.folder.tooSmall("an entry", size))
	}
	if w.isFull() || w.gap {
		w.askForNextFile()
	}
	if w.encoder.out.Waiting() >= chunkBytes {
		return w.flush()
	}
	return nil
}

// drop loses an entry, and so all that follow it up to the next header.
func (w *writer) drop() {
	w.gap = true
	w.recorder.queue.dropped.Add(1)
}

func (w *writer) askForNextFile() {
	if !w.wantsNextFile {
		w.wantsNextFile = true
		w.recorder.wantsHeader.Store(true)
	}
}

// isFull reports whether the next file should start.
func (w *writer) isFull() bool {
	fullAt := min(w.fullAt, w.folder.capacity/2)
	return w.encoder.out.Size() >= fullAt || len(w.encoder.channels) >= mcap.MaxChannels/2
}

// fits reports whether the file, full or not, can take so many more bytes.
func (w *writer) fits(size int64) bool {
	const newChannels = 2 // the most that an entry or a header declares
	hasBytes := w.encoder.out.Size()+size <= w.folder.capacity/4*3
	hasChannels := len(w.encoder.channels)+newChannels <= mcap.MaxChannels
	return hasBytes && hasChannels
}

// writeHeader adds a header to the file, or starts the next file with it. Either ends a gap.
func (w *writer) writeHeader(e entry) error {
	h := newHeader(e.header.Header, w.gap || e.header.gap)
	if h.size > maxHeader {
		return w.finishAfter(fmt.Errorf("a header of %d bytes is over the limit of %d", h.size, maxHeader))
	}
	attached := h.attachments(w.attachmentRoom(h))
	var err error
	if w.file == nil || w.wantsNextFile || !w.fits(h.size+attached.size) {
		err = w.nextFile(e.now, h)
	} else {
		w.encoder.header(e.now, h, attached)
		err = w.flush()
	}
	if err != nil {
		return err
	}
	if h.stored.Gap {
		w.log.Warn("the recording has a gap", "dropped", w.recorder.queue.dropped.Load())
	}
	w.gap = false
	return nil
}

func (w *writer) attachmentRoom(h header) int64 {
	return min(maxAttached, w.fileBytes/2, w.folder.capacity/4-h.size)
}

// nextFile finishes the file if there is one, and starts another.
func (w *writer) nextFile(now time.Duration, h header) error {
	if err := w.finishFile(); err != nil {
		return err
	}
	scanErr := w.folder.scan()
	measureErr := w.folder.measure(usage{})
	if err := errors.Join(scanErr, measureErr); err != nil {
		return err
	}
	if h.size > w.folder.capacity/4 {
		// The newest file is kept, since no other is going to take its place.
		_ = w.folder.makeRoom(usage{}, w.folder.newest()) // the pause has its reason already
		return w.folder.tooSmall("a header", h.size)
	}
	attached := h.attachments(w.attachmentRoom(h))
	file, err := w.folder.create()
	if err != nil {
		return err
	}
	w.file = file
	w.encoder = newEncoder(file, now)
	w.encoder.header(now, h, attached)
	w.fullAt = max(w.fileBytes, 2*w.encoder.out.Size())
	w.wantsNextFile = false
	flushErr := w.flush()
	syncErr := w.sync()
	if err := errors.Join(flushErr, syncErr); err != nil {
		// Or else each retry would leave a file, and push out one that is worth keeping.
		w.folder.removeOpen()
		return err
	}
	w.resume()
	return nil
}

func (w *writer) usage() usage {
	if w.file == nil {
		return usage{}
	}
	return usage{now: w.encoder.out.Written(), planned: w.encoder.out.Size()}
}

func (w *writer) flush() error {
	if w.file == nil || w.encoder.out.Waiting() == 0 {
		return nil
	}
	if err := w.folder.makeRoom(w.usage(), ""); err != nil {
		return err
	}
	w.unsynced = true
	return w.encoder.out.Flush()
}

func (w *writer) sync() error {
	w.unsynced = false
	w.syncedAt = time.Now()
	return w.file.Sync()
}

func (w *writer) syncIfDue() error {
	if w.file == nil || !w.unsynced || time.Since(w.syncedAt) < syncEvery {
		return nil
	}
	return w.sync()
}

func (w *writer) finishFile() error {
	if w.file == nil {
		return nil
	}
	if err := w.folder.makeRoom(w.usage(), ""); err != nil {
		return err
	}
	summaryErr := w.encoder.out.Close()
	syncErr := w.sync()
	closeErr := w.closeFile()
	return errors.Join(summaryErr, syncErr, closeErr)
}

// finishAfter finishes the file after an error that was not the disk's, and returns that error.
func (w *writer) finishAfter(cause error) error {
	return errors.Join(cause, w.finishFile())
}

func (w *writer) closeFile() error {
	file := w.file
	w.file = nil
	w.encoder = nil
	w.folder.open = ""
	return file.Close()
}

// pauseOn gives the file up after an error, to try a new one later.
func (w *writer) pauseOn(err error) {
	if err == nil {
		return
	}
	if w.file != nil {
		_ = w.closeFile() // it has failed already
	}
	if w.retryAt.IsZero() {
		w.log.Error("cannot record; will keep trying", "error", err)
	}
	w.drop()
	w.retryAt = time.Now().Add(retryEvery)
	w.recorder.failure.Store(new(err.Error()))
}

// retryIfDue asks for a header, with which a paused writer tries a new file.
func (w *writer) retryIfDue() {
	if !w.retryAt.IsZero() && !time.Now().Before(w.retryAt) {
		w.retryAt = time.Now().Add(retryEvery)
		w.recorder.wantsHeader.Store(true)
	}
}

func (w *writer) resume() {
	if !w.retryAt.IsZero() {
		w.repairs.due = true // the failure may have cut a file
	}
	w.retryAt = time.Time{}
	w.recorder.failure.Store(nil)
}
