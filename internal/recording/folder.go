package recording

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/afero"
)

// A file is named NAME-NUMBER-TIME.mcap. The number gives the order, since a
// robot's clock may start in the past.
const (
	numberDigits = 8
	timeSuffix   = "-20060102T150405Z.mcap"
)

var errInUse = errors.New("another daemon is writing it")

// folder keeps this robot's files within the cap, and off the disk's reserve.
type folder struct {
	fs        afero.Fs
	free      func(dir string) (int64, error)
	dir, name string
	maxBytes  int64

	open   string       // the name of the file being written, if any
	closed []closedFile // the others, oldest first
	// capacity is what all the files may take together, as of the last measure.
	capacity int64
}

type closedFile struct {
	name   string
	number int
	size   int64
}

// usage is the bytes that the closed files do not account for, now and after the coming writes.
type usage struct{ now, planned int64 }

func newFolder(o Options) *folder {
	return &folder{fs: o.FS, free: o.Free, dir: o.Dir, name: o.Name, maxBytes: o.MaxBytes}
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

// number returns the number in a file's name, if the file is this robot's.
func (f *folder) number(name string) (number int, ours bool) {
	rest, ours := strings.CutPrefix(name, f.name+"-")
	if !ours || len(rest) != numberDigits+len(timeSuffix) {
		return 0, false
	}
	n, numberErr := strconv.ParseUint(rest[:numberDigits], 10, 31)
	_, timeErr := time.Parse(timeSuffix, rest[numberDigits:])
	return int(n), numberErr == nil && timeErr == nil
}

// scan reads the folder again for this robot's closed files. It makes the folder if that is gone.
func (f *folder) scan() error {
	entries, err := afero.ReadDir(f.fs, f.dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = f.fs.MkdirAll(f.dir, 0o750)
	}
	if err != nil {
		return err
	}
	f.closed = nil
	for _, entry := range entries {
		number, ours := f.number(entry.Name())
		if ours && entry.Mode().IsRegular() && entry.Name() != f.open {
			f.closed = append(f.closed, closedFile{name: entry.Name(), number: number, size: entry.Size()})
		}
	}
	return nil
}

func (f *folder) newest() string {
	if len(f.closed) == 0 {
		return ""
	}
	return f.closed[len(f.closed)-1].name
}

func (f *folder) closedBytes() (total int64) {
	for _, file := range f.closed {
		total += file.size
	}
	return total
}

// measure sets the capacity from what the files hold now, and what the disk has free.
func (f *folder) measure(u usage) error {
	free, err := f.free(f.dir)
	if err != nil {
		return fmt.Errorf("cannot tell how full the disk is: %w", err)
	}
	held := f.closedBytes() + u.now
	spare := min(free-Reserve, f.maxBytes) // negative once the reserve is eaten into
	f.capacity = min(f.maxBytes, held+spare)
	return nil
}

// makeRoom removes the oldest files until what is planned fits. It keeps the file
// named keepFrom, if there is one, and all after it.
func (f *folder) makeRoom(u usage, keepFrom string) error {
	var obstacle error
	oldest := 0 // those before it cannot be removed
	for {
		if err := f.measure(u); err != nil {
			return err
		}
		if f.closedBytes()+u.planned <= f.capacity {
			return nil
		}
		if oldest == len(f.closed) || f.closed[oldest].name == keepFrom {
			return cmp.Or(obstacle, f.tooSmall("a file", u.planned))
		}
		if err := f.remove(f.closed[oldest].name); err != nil {
			obstacle = fmt.Errorf("cannot remove %s: %w", f.closed[oldest].name, err)
			oldest++
			continue
		}
		f.closed = slices.Delete(f.closed, oldest, oldest+1)
	}
}

// tooSmall names the limit that leaves no room for something.
func (f *folder) tooSmall(what string, size int64) error {
	if f.capacity < f.maxBytes {
		return fmt.Errorf("the disk is nearly full: the last %d MB are left free, "+
			"so there is no room for %s of %d bytes", Reserve/1_000_000, what, size)
	}
	return fmt.Errorf("record.max_mb is too small for %s of %d bytes: make it at least four times that", what, size)
}

// remove leaves a file that another daemon is writing. One that cannot be opened may still be removed.
func (f *folder) remove(name string) error {
	file, err := f.openLocked(name, os.O_RDONLY)
	if errors.Is(err, errInUse) {
		return err
	}
	if err == nil {
		defer func() { _ = file.Close() }()
	}
	err = f.fs.Remove(f.path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// create starts the file that follows the listed ones, and holds its lock.
func (f *folder) create() (afero.File, error) {
	number := 1
	if len(f.closed) > 0 {
		number += f.closed[len(f.closed)-1].number
	}
	name := fmt.Sprintf("%s-%0*d%s", f.name, numberDigits, number, time.Now().UTC().Format(timeSuffix))
	file, err := f.openLocked(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return nil, err
	}
	// Until it was locked, another daemon could remove it as an empty leftover.
	if _, err := f.fs.Stat(f.path(name)); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	f.open = name
	return file, nil
}

func (f *folder) removeOpen() {
	_ = f.fs.Remove(f.path(f.open)) // if it stays, it is pruned like any other
}

// openLocked fails with errInUse for a file that a live daemon holds.
func (f *folder) openLocked(name string, flag int) (afero.File, error) {
	file, err := f.fs.OpenFile(f.path(name), flag, 0o640)
	if err != nil {
		return nil, err
	}
	locked := true
	switch file := file.(type) {
	case Locker:
		locked = file.TryLock()
	case *os.File:
		locked = tryLock(file)
	}
	if !locked {
		return nil, errors.Join(errInUse, file.Close())
	}
	return file, nil
}
