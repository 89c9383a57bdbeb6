package record

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mcap"
)

type file interface {
	io.WriteCloser
	Sync() error
}

// disk is the goroutine that writes, rotates and prunes the files.
type disk struct {
	Options
	recorder *Recorder
	pattern  *regexp.Regexp
	models   models

	file   file // nil until a header, and after a failure
	page   *page
	older  []old // this robot's other files, oldest first
	asked  bool  // for the header that ends this file
	failed time.Time
	lost   uint64 // the count of dropped entries as of the last header
}

type old struct {
	path string
	size int64
}

func newDisk(o Options, r *Recorder) *disk {
	if o.retry = cmp.Or(o.retry, 5*time.Second); o.create == nil {
		o.create = func(path string) (file, error) { return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o640) }
	}
	// Files are ordered by their number, since a robot's clock may start in the past.
	return &disk{Options: o, recorder: r, pattern: regexp.MustCompile(`^` + regexp.QuoteMeta(o.Name) + `-(\d{8})-\d{8}T\d{6}Z\.mcap$`)}
}

func (d *disk) run() {
	defer close(d.recorder.done)
	ticker, synced := time.NewTicker(flushEvery), time.Now()
	defer ticker.Stop()
	var b batch
	for last := false; !last; {
		select {
		case <-d.recorder.wake:
		case <-ticker.C:
		case <-d.recorder.quit:
			last = true
		}
		b = d.recorder.swap(b)
		d.write(b)
		switch {
		case d.file == nil && d.recorder.failure.Load() != nil && time.Since(d.failed) >= d.retry:
			d.failed = time.Now()
			d.recorder.wantsHeader.Store(true)
		case d.file != nil && time.Since(synced) >= time.Second:
			synced = time.Now()
			d.check(d.file.Sync())
		}
	}
	d.check(d.finish())
}

func (d *disk) write(b batch) {
	for rest := b.entries; len(rest) > 0; {
		kind, now, texts, bodies := rest[0], time.Duration(le.Uint64(rest[1:])), le.Uint32(rest[9:]), le.Uint32(rest[13:])
		text, body := rest[entryHead:][:texts], rest[entryHead+texts:][:bodies]
		rest = rest[entryHead+texts+bodies:]
		switch {
		case kind == headerEntry:
			d.check(d.header(now, b.headers[0]))
			b.headers = b.headers[1:]
		case d.file == nil || d.page.ended || d.page.Size()+int64(len(body)) > d.MaxBytes*3/4:
			d.drop()
		default:
			d.page.add(kind, now, text, body)
			d.askIf(d.full())
		}
	}
	if d.file != nil {
		d.prune()
		d.check(d.page.Flush())
	}
}

// drop loses an entry, and so all that follow it up to the next header.
func (d *disk) drop() {
	if d.recorder.dropped.Add(1); d.file != nil {
		d.page.ended = true
		d.askIf(true)
	}
}

func (d *disk) askIf(due bool) {
	if due && !d.asked {
		d.asked = true
		d.recorder.wantsHeader.Store(true)
	}
}

func (d *disk) full() bool {
	const maxTopics = 1024
	return d.page.Size() >= d.FileBytes || len(d.page.topics) >= maxTopics
}

func (d *disk) header(now time.Duration, h Header) error {
	if d.file == nil || d.asked {
		if err := errors.Join(d.finish(), d.begin()); err != nil {
			return err
		}
	}
	dropped := d.recorder.dropped.Load()
	gap := dropped != d.lost
	if d.lost = dropped; gap {
		d.Log.Warn("the recording has a gap, since the disk did not keep up", "dropped", dropped)
	}
	return d.page.header(now, h, d.models.of(h, d.FileBytes/2), gap)
}

func (d *disk) begin() (err error) {
	entries, err := os.ReadDir(d.Dir)
	if errors.Is(err, os.ErrNotExist) {
		err = os.MkdirAll(d.Dir, 0o750)
	}
	if err != nil {
		return err
	}
	number := 0
	d.older = nil
	for _, entry := range entries {
		match := d.pattern.FindStringSubmatch(entry.Name())
		if info, err := entry.Info(); err == nil && match != nil && info.Mode().IsRegular() {
			number, _ = strconv.Atoi(match[1]) // eight digits
			d.older = append(d.older, old{filepath.Join(d.Dir, entry.Name()), info.Size()})
		}
	}
	// A failure that left an empty file must not leave one more at each retry.
	if n := len(d.older) - 1; n >= 0 && d.older[n].size == 0 && os.Remove(d.older[n].path) == nil {
		d.older = d.older[:n]
	}
	name := fmt.Sprintf("%s-%08d-%s.mcap", d.Name, number+1, time.Now().UTC().Format("20060102T150405Z"))
	f, err := d.create(filepath.Join(d.Dir, name))
	if err != nil {
		return err
	}
	d.file, d.page, d.asked = f, newPage(mcap.NewWriter(f)), false
	d.recorder.failure.Store(nil)
	return nil
}

// prune makes room under the cap for what is about to be written.
func (d *disk) prune() {
	total := d.page.Size()
	for _, f := range d.older {
		total += f.size
	}
	for ; total > d.MaxBytes && len(d.older) > 0; d.older = d.older[1:] {
		if err := os.Remove(d.older[0].path); err != nil && !errors.Is(err, os.ErrNotExist) {
			d.Log.Error("cannot remove an old recording", "error", err)
		}
		total -= d.older[0].size
	}
}

func (d *disk) finish() error {
	if d.file == nil {
		return nil
	}
	d.prune()
	f := d.file
	d.file = nil
	return errors.Join(d.page.Close(), f.Sync(), f.Close())
}

// check gives the file up after an error, to try a new one later.
func (d *disk) check(err error) {
	if err == nil {
		return
	}
	if d.file != nil {
		_ = d.file.Close() // it has failed already
	}
	d.file, d.failed = nil, time.Now()
	d.recorder.dropped.Add(1)
	d.recorder.failure.Store(new(err.Error()))
	d.Log.Error("cannot record; will keep trying", "error", err)
}
