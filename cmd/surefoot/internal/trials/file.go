package trials

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"syscall"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

const (
	// version is the newest state file that this build reads, and the one it writes.
	version = 1

	maxFileMiB = 128
	// lockPatience is how long a change waits for those of other processes.
	lockPatience = 2 * time.Minute
)

var errNoHistory = errors.New("is missing or empty: choose next starts a history")

// Read returns the history in a file. It needs no lock, since a change replaces the file whole.
func Read(path string) (*History, error) {
	data, err := text.ReadFile(path, maxFileMiB)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(data) == 0 {
		return nil, fmt.Errorf("%s %w", path, errNoHistory)
	}
	if err != nil {
		return nil, err
	}
	h, err := decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return h, nil
}

func decode(data []byte) (*History, error) {
	h := &History{}
	err := json.Unmarshal(data, h)
	switch {
	case h.Version > version:
		return nil, fmt.Errorf("has format version %d, but this build reads up to %d: upgrade Surefoot", h.Version, version)
	case err != nil:
		return nil, fmt.Errorf("is damaged, or is no state file of surefoot choose: %w", err)
	case h.Version < 1 || len(h.Trials) == 0:
		return nil, errors.New("is no state file of surefoot choose: it has no version, or no trials")
	}
	if err := h.check(); err != nil {
		return nil, fmt.Errorf("is damaged: %w", err)
	}
	return h, nil
}

// Change applies a change to the history in a file, while no other process can. If create
// is set, a missing or empty file is a new history. On an error the file stays as it was.
func Change(ctx context.Context, path string, create bool, change func(*History) error) error {
	read := func() (*History, error) {
		h, err := Read(path)
		if errors.Is(err, errNoHistory) && create {
			return &History{Version: version, Settings: DefaultSettings}, nil
		}
		return h, err
	}
	if info, err := os.Stat(path); path == "" || err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("the state must be a plain file, and %q is not", path)
	}
	// The file itself cannot be the lock, since it is replaced.
	lockPath := output.Target(path) + ".lock"
	if _, err := os.Stat(lockPath); err != nil {
		if _, err := read(); err != nil { // so that a wrong path gets no lock beside it
			return err
		}
	}
	lock, err := acquire(ctx, lockPath)
	if err != nil {
		return err
	}
	defer func() { _ = lock.Close() }()

	h, err := read()
	if err != nil {
		return err
	}
	if err := change(h); err != nil {
		return err
	}
	data, err := json.Marshal(h)
	if err != nil {
		return err
	}
	if len(data) >= maxFileMiB<<20 {
		return fmt.Errorf("%s would be over its limit of %d MiB: start another state file", path, maxFileMiB)
	}
	return output.WriteFile(path, append(data, '\n'))
}

// acquire locks a file, which it makes if need be. Closing it, or the process's end, releases the lock.
func acquire(ctx context.Context, path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if errors.Is(err, fs.ErrPermission) { // another user made it, and reading is enough for a local lock
		if shared, readErr := os.Open(path); readErr == nil {
			file, err = shared, nil
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot lock the state: %w", err)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, lockPatience, fmt.Errorf("another process has held it for %v", lockPatience))
	defer cancel()
	for {
		err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		if err == nil {
			return file, nil
		}
		if errors.Is(err, syscall.EWOULDBLOCK) {
			time.Sleep(5 * time.Millisecond)
			err = context.Cause(ctx)
		}
		if err != nil {
			return nil, errors.Join(fmt.Errorf("cannot lock %s: %w", path, err), file.Close())
		}
	}
}

// ReadContext reads a JSON object of numbers, in which true and false count as 1 and 0.
func ReadContext(path string) (Context, error) {
	data, err := text.ReadFile(path, maxFileMiB)
	if err != nil {
		return nil, err
	}
	var object map[string]any
	if err := json.Unmarshal(data, &object); err != nil {
		return nil, fmt.Errorf(`%s must be a JSON object, such as {"payload": 3.5}: %w`, path, err)
	}
	robot := Context{}
	for name, value := range object {
		number, isNumber := value.(float64)
		switch {
		case value == true:
			robot[name] = 1
		case value == false:
			robot[name] = 0
		case isNumber && math.Abs(number) <= maxValue:
			robot[name] = number
		default:
			return nil, fmt.Errorf("%s: %.60q must be a number within ±3.4e38, true or false; give each kind of a thing a key of its own", path, name)
		}
	}
	return robot, nil
}
