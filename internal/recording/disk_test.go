package recording

import (
	"io/fs"
	"os"
	"sync"
	"syscall"

	"github.com/spf13/afero"
)

// fakeDisk has a size and locks, and can hang or fail.
type fakeDisk struct {
	afero.Fs
	mu        sync.Mutex
	size      int64
	leastFree int64 // after any write
	mostUsed  int64
	failing   bool
	hung      chan struct{} // writes wait for it to close, unless it is nil
	locks     map[string]*fakeFile
}

func newFakeDisk(size int64) *fakeDisk {
	return &fakeDisk{Fs: afero.NewMemMapFs(), size: size, leastFree: size, locks: map[string]*fakeFile{}}
}

func (d *fakeDisk) set(change func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change()
}

func (d *fakeDisk) used() (total int64) {
	_ = afero.Walk(d.Fs, "/", func(_ string, info fs.FileInfo, err error) error { // memory cannot fail
		if err == nil && !info.IsDir() {
			total += info.Size()
		}
		return nil
	})
	return total
}

func (d *fakeDisk) free(string) (int64, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.size - d.used(), nil
}

func (d *fakeDisk) OpenFile(name string, flag int, perm os.FileMode) (afero.File, error) {
	file, err := d.Fs.OpenFile(name, flag, perm)
	if err != nil {
		return nil, err
	}
	return &fakeFile{file, d}, nil
}

type fakeFile struct {
	afero.File
	disk *fakeDisk
}

func (f *fakeFile) Write(data []byte) (int, error) {
	d := f.disk
	if d.hung != nil {
		<-d.hung
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.failing {
		n, _ := f.File.Write(data[:len(data)/2])
		return n, syscall.EIO
	}
	n, err := f.File.Write(data)
	d.mostUsed = max(d.mostUsed, d.used())
	d.leastFree = min(d.leastFree, d.size-d.used())
	return n, err
}

func (f *fakeFile) TryLock() bool {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	if f.disk.locks[f.Name()] == nil {
		f.disk.locks[f.Name()] = f
	}
	return f.disk.locks[f.Name()] == f
}

func (f *fakeFile) Close() error {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	if f.disk.locks[f.Name()] == f {
		delete(f.disk.locks, f.Name())
	}
	return f.File.Close()
}
