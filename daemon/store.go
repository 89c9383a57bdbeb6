package daemon

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/spf13/afero"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
)

// storeRetry is the pause after a write that failed.
const storeRetry = 500 * time.Millisecond

// store keeps state_dir up to date, off the loop, and tries again until it is.
type store struct {
	dir      stateDir // with no path, nothing is kept
	requests chan storeRequest
	results  chan storeResult
	unlocker atomic.Pointer[func()]
	// The files as they are on disk, or nil where that is not known.
	state *savedState
	safe  *savedSafe
}

// storeRequest is all that the folder should hold. Each has a higher number than the last.
type storeRequest struct {
	number uint64
	state  savedState
	safe   *savedSafe // a new pointer each time that it changes
}

// storeResult is how the latest attempt at a request went.
type storeResult struct {
	number   uint64
	stopErr  error // nil if a restart would find the request's stop
	stateErr error // nil if a restart would find the whole state
	err      error // nil if nothing is left to write
}

// nothingStored is the result of a request of which no part was written.
func nothingStored(number uint64, err error) storeResult {
	return storeResult{number: number, stopErr: err, stateErr: err, err: err}
}

// openStore returns what the last run left.
func openStore(cfg Config, disk afero.Fs, log *slog.Logger) (*store, savedState, error) {
	s := &store{
		dir:      newStateDir(disk, cfg),
		requests: make(chan storeRequest, 1),
		results:  make(chan storeResult, 1),
	}
	if cfg.StateDir == "" {
		return s, savedState{}, nil
	}
	if err := s.claim(); err != nil {
		return nil, savedState{}, err
	}
	saved, err := s.dir.read()
	if errors.Is(err, errNewerState) {
		s.unlock()
		return nil, saved, err
	}
	if err != nil {
		log.Error("the saved state is unreadable, and may have held a stop: starting in estop", "error", err)
		// It is kept for a person to look at, but only once the latch stands in for it.
		if err := s.dir.setLatch(latchStopped); err == nil {
			_ = disk.Rename(s.dir.file(stateFile), s.dir.file(stateFile)+".damaged")
		}
	}
	return s, saved, nil
}

// claim locks the folder, and gives up the lock on any folder that it has replaced.
func (s *store) claim() error {
	unlock, err := s.dir.claim()
	if err != nil {
		return err
	}
	s.unlock()
	s.unlocker.Store(&unlock)
	return nil
}

func (s *store) unlock() {
	unlock := s.unlocker.Swap(nil)
	if unlock != nil {
		(*unlock)()
	}
}

// request never blocks, and replaces any request that is still waiting.
func (s *store) request(r storeRequest) { mqtt.PutNewest(s.requests, r) }

// keep starts from a request and its result, and runs until requests is closed.
func (s *store) keep(r storeRequest, last storeResult) {
	for {
		var retry <-chan time.Time
		if last.err != nil {
			retry = time.After(storeRetry)
		}
		select {
		case next, open := <-s.requests:
			if !open {
				return
			}
			r = next
		case <-retry:
		}
		last = s.write(r)
		mqtt.PutNewest(s.results, last)
	}
}

// write makes one attempt at each file that differs from the request.
func (s *store) write(r storeRequest) storeResult {
	result := storeResult{number: r.number}
	if s.dir.path == "" {
		return result
	}
	if _, err := s.dir.disk.Stat(s.dir.path); errors.Is(err, fs.ErrNotExist) { // someone has removed it
		s.state = nil
		s.safe = nil
		if err := s.claim(); err != nil {
			return nothingStored(r.number, err)
		}
	}
	if s.state == nil || *s.state != r.state {
		result.stopErr, result.stateErr = s.writeState(r.state)
	}
	safeErr := s.writeSafe(r.safe)
	result.err = cmp.Or(result.stateErr, safeErr)
	return result
}

// writeState writes the latch and then the file. Either is enough to keep a stop,
// but the state is whole only with both.
func (s *store) writeState(state savedState) (stopErr, stateErr error) {
	latchErr := s.dir.setLatch(state.latchName())
	fileErr := s.dir.write(stateFile, append(encode(state), '\n'))
	if latchErr != nil && fileErr != nil {
		stopErr = fileErr
	}
	stateErr = cmp.Or(fileErr, latchErr)
	s.state = nil
	if stateErr == nil {
		s.state = &state
	}
	return stopErr, stateErr
}

func (s *store) writeSafe(safe *savedSafe) error {
	if s.safe == safe {
		return nil
	}
	content := append(encode(safe), '\n')
	old, err := afero.ReadFile(s.dir.disk, s.dir.file(safeFile))
	if err != nil || !bytes.Equal(old, content) {
		err = s.dir.write(safeFile, content)
	}
	if err != nil {
		s.safe = nil
		_ = s.dir.disk.Remove(s.dir.file(safeFile)) // an older run's would be worse than none
		return err
	}
	s.safe = safe
	return nil
}
