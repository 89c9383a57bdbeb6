package daemon

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/spf13/afero"
)

const (
	stateVersion = 1
	stateFile    = "state.json"
)

// savedState is what outlives a restart.
type savedState struct {
	Version int  `json:"version"`
	Stopped bool `json:"estop"`
	// Disarmed forbids arming by itself: see control.Controller.Disarmed.
	Disarmed bool        `json:"disarmed,omitempty"`
	Models   savedModels `json:"models,omitzero"`
}

// The latch is an empty file whose name repeats the stop in the state. Renaming
// it needs no new block, so it works on a full disk. Where the two disagree, the
// stricter holds.
const (
	latchOpen     = "latch.open"
	latchDisarmed = "latch.disarmed"
	latchStopped  = "latch.estop"
)

var latchNames = []string{latchOpen, latchDisarmed, latchStopped}

func (s savedState) latchName() string {
	switch {
	case s.Stopped:
		return latchStopped
	case s.Disarmed:
		return latchDisarmed
	}
	return latchOpen
}

// stateDir is the files of state_dir.
type stateDir struct {
	disk  afero.Fs
	path  string
	robot string
}

func newStateDir(disk afero.Fs, cfg Config) stateDir {
	return stateDir{disk: disk, path: cfg.StateDir, robot: cfg.Name}
}

// file gives each robot its own of all but the state, in case several share a
// folder. None can then erase another's stop, or send another's safe action.
func (d stateDir) file(name string) string {
	if name != stateFile {
		name = fmt.Sprintf("%.50s.%s", d.robot, name) // within any file system's limit
	}
	return filepath.Join(d.path, name)
}

var errNewerState = errors.New("upgrade Surefoot")

// read returns the state, which is a stop if there is an error. A folder that
// holds none gives the zero Version.
func (d stateDir) read() (saved savedState, err error) {
	data, err := afero.ReadFile(d.disk, d.file(stateFile))
	if err == nil {
		saved, err = parseState(data)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return savedState{Stopped: true, Disarmed: true}, fmt.Errorf("%s: %w", d.file(stateFile), err)
	}
	saved.Stopped = saved.Stopped || d.mayHave(latchStopped)
	saved.Disarmed = saved.Disarmed || saved.Stopped || d.mayHave(latchDisarmed)
	return saved, nil
}

func parseState(data []byte) (saved savedState, err error) {
	err = json.Unmarshal(data, &saved)
	switch {
	case saved.Version > stateVersion:
		return saved, fmt.Errorf("has format version %d, but this build reads up to %d: %w",
			saved.Version, stateVersion, errNewerState)
	case err == nil && saved.Version < 1:
		return saved, errors.New("has no format version")
	}
	return saved, err
}

// mayHave is false only if the file is known to be absent, so that doubt counts as a stop.
func (d stateDir) mayHave(name string) bool {
	_, err := d.disk.Stat(d.file(name))
	return !errors.Is(err, fs.ErrNotExist)
}

// setLatch leaves one latch, of this name. It is never without the old or the new.
func (d stateDir) setLatch(name string) error {
	for _, other := range latchNames {
		if other == name {
			continue
		}
		err := d.disk.Rename(d.file(other), d.file(name))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if _, err := d.disk.Stat(d.file(name)); err != nil {
		if err := afero.WriteFile(d.disk, d.file(name), nil, 0o640); err != nil {
			return err
		}
	}
	return d.sync()
}

// write replaces a file atomically, and so that a power cut cannot undo it.
func (d stateDir) write(name string, content []byte) error {
	draft := d.file(name + ".new")
	file, err := d.disk.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	syncErr := file.Sync()
	closeErr := file.Close()
	err = errors.Join(err, syncErr, closeErr)
	if err == nil {
		err = d.disk.Rename(draft, d.file(name))
	}
	if err != nil {
		_ = d.disk.Remove(draft) // the next attempt overwrites it anyway
		return err
	}
	return d.sync()
}

// sync makes the folder's names outlive a power cut.
func (d stateDir) sync() error {
	dir, err := d.disk.Open(d.path)
	if err != nil {
		return err
	}
	syncErr := dir.Sync()
	return errors.Join(syncErr, dir.Close())
}

// claim makes the folder if need be, and locks it.
func (d stateDir) claim() (unlock func(), err error) {
	if err := d.disk.MkdirAll(d.path, 0o750); err != nil {
		return nil, err
	}
	return d.lock()
}

// lock keeps a second daemon of this robot from overwriting the first one's stop.
// A folder that cannot be locked goes without; the store reports what is wrong with it.
func (d stateDir) lock() (unlock func(), err error) {
	file, err := d.disk.OpenFile(d.file("lock"), os.O_RDONLY|os.O_CREATE, 0o640)
	if err != nil {
		return func() {}, nil
	}
	osFile, hasDescriptor := file.(*os.File)
	if !hasDescriptor {
		return func() { _ = file.Close() }, nil
	}
	err = syscall.Flock(int(osFile.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		_ = file.Close()
		return nil, fmt.Errorf("another surefootd with the same name (%q), and so the same client id, "+
			"is using %s: stop it first", d.robot, d.path)
	}
	return func() {
		// A child that is being forked shares the lock, so closing alone may not end it.
		_ = syscall.Flock(int(osFile.Fd()), syscall.LOCK_UN)
		_ = file.Close()
	}, nil
}
