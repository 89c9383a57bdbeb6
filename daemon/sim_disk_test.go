package daemon

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/afero"
)

type diskMode int

const (
	diskHealthy   diskMode = iota
	diskFull               // no data can be written, but names can change
	diskReadOnly           // nothing can change
	diskFlaky              // any change may fail
	diskHung               // changes wait until it is in another mode
	diskExhausted          // as diskFull, and no file can be made either
)

// fakeDisk is slow, fails, and at a power cut loses what was not synced.
type fakeDisk struct {
	files               afero.Fs
	stateDir, recordDir string

	mu      sync.Mutex
	random  *rand.Rand
	mode    diskMode
	changed chan struct{}    // closed when the mode changes
	synced  map[string]int64 // each file's length at its last sync
	// durable is the state folder as of its last sync.
	durable map[string][]byte
}

func newFakeDisk(dir string, seed uint64) *fakeDisk {
	return &fakeDisk{
		files: afero.NewMemMapFs(), random: rand.New(rand.NewPCG(seed, 1)),
		stateDir: filepath.Join(dir, "state"), recordDir: filepath.Join(dir, "recordings"),
		changed: make(chan struct{}), synced: map[string]int64{},
	}
}

func (d *fakeDisk) setMode(mode diskMode) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.mode = mode
	close(d.changed)
	d.changed = make(chan struct{})
}

// change applies a change for a process, unless the disk or the process fails first.
func (d *fakeDisk) change(by *fakeProcess, needsBlock bool, apply func() error) error {
	d.mu.Lock()
	delay := time.Duration(d.random.Int64N(int64(3 * time.Millisecond)))
	d.mu.Unlock()
	time.Sleep(delay) // so that a kill can fall between any two changes
	d.mu.Lock()
	defer d.mu.Unlock()
	for d.mode == diskHung {
		changed := d.changed
		d.mu.Unlock()
		<-changed
		d.mu.Lock()
	}
	switch {
	case by.dead.Load(), d.mode == diskFlaky && d.random.IntN(4) == 0:
		return syscall.EIO
	case d.mode == diskReadOnly:
		return syscall.EROFS
	case (d.mode == diskFull || d.mode == diskExhausted) && needsBlock:
		return syscall.ENOSPC
	}
	return apply()
}

// syncedState is the state folder with its present names, but only the data that was synced.
func (d *fakeDisk) syncedState() map[string][]byte {
	state := map[string][]byte{}
	for _, path := range d.list(d.stateDir) {
		data, _ := afero.ReadFile(d.files, path)
		state[path] = data[:min(int64(len(data)), d.synced[path])]
	}
	return state
}

func (d *fakeDisk) list(dir string) []string {
	paths, _ := afero.Glob(d.files, dir+"/*")
	return paths
}

// cutPower is for when no process is alive.
func (d *fakeDisk) cutPower() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if namesReachedDisk := d.random.IntN(2) == 0; namesReachedDisk {
		d.durable = d.syncedState()
	}
	for _, path := range d.list(d.stateDir) {
		_ = d.files.Remove(path)
	}
	for path, data := range d.durable {
		_ = afero.WriteFile(d.files, path, data, 0o600)
		d.synced[path] = int64(len(data))
	}
	for _, path := range d.list(d.recordDir) {
		data, _ := afero.ReadFile(d.files, path)
		safe := min(int64(len(data)), d.synced[path])
		d.synced[path] = safe + d.random.Int64N(int64(len(data))-safe+1)
		_ = afero.WriteFile(d.files, path, data[:d.synced[path]], 0o600)
	}
}

// mount is the disk as one process sees it.
type mount struct {
	afero.Fs
	disk  *fakeDisk
	owner *fakeProcess
}

func (m mount) Rename(from, to string) error {
	if _, err := m.Stat(from); err != nil {
		return err
	}
	return m.disk.change(m.owner, false, func() error {
		m.disk.synced[to] = m.disk.synced[from]
		return m.Fs.Rename(from, to)
	})
}

func (m mount) Remove(name string) error {
	return m.disk.change(m.owner, false, func() error { return m.Fs.Remove(name) })
}

func (m mount) Open(name string) (afero.File, error) {
	file, err := m.Fs.Open(name)
	return mountedFile{file, m}, err
}

func (m mount) OpenFile(name string, flag int, mode os.FileMode) (afero.File, error) {
	if flag == os.O_RDONLY {
		return m.Open(name)
	}
	var file afero.File
	err := m.disk.change(m.owner, false, func() (err error) {
		if exists, _ := afero.Exists(m.Fs, name); !exists && m.disk.mode == diskExhausted {
			return syscall.ENOSPC
		}
		if flag&os.O_TRUNC != 0 {
			m.disk.synced[name] = 0
		}
		file, err = m.Fs.OpenFile(name, flag, mode)
		return err
	})
	return mountedFile{file, m}, err
}

type mountedFile struct {
	afero.File
	mount mount
}

func (f mountedFile) change(needsBlock bool, apply func() error) error {
	return f.mount.disk.change(f.mount.owner, needsBlock, apply)
}

// Write goes in two halves, so that it can be torn.
func (f mountedFile) Write(data []byte) (written int, err error) {
	for _, half := range [][]byte{data[:len(data)/2], data[len(data)/2:]} {
		if len(half) == 0 {
			continue
		}
		err = f.change(true, func() error {
			n, err := f.File.Write(half)
			written += n
			return err
		})
		if err != nil {
			break
		}
	}
	return written, err
}

func (f mountedFile) WriteAt(data []byte, offset int64) (written int, err error) {
	err = f.change(true, func() (err error) {
		written, err = f.File.WriteAt(data, offset)
		return err
	})
	return written, err
}

func (f mountedFile) Truncate(size int64) error {
	return f.change(false, func() error { return f.File.Truncate(size) })
}

func (f mountedFile) Sync() error {
	disk := f.mount.disk
	return f.change(false, func() error {
		info, err := f.Stat()
		if err != nil {
			return err
		}
		disk.synced[f.Name()] = info.Size()
		if filepath.Clean(f.Name()) == disk.stateDir {
			disk.durable = disk.syncedState()
		}
		return nil
	})
}
