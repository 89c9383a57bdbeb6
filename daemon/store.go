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
	number uint64
	// stopErr is nil if a restart would find the request's stop, stateErr if it
	// would find the whole state, and err if nothing is left to write.
	stopErr, stateErr, err error
}

// openStore returns what the last run left.
func openStore(cfg Config, disk afero.Fs, log *slog.Logger) (*store, savedState, error) {
	s := &store{
		dir:      stateDir{disk, cfg.StateDir, cfg.Name},
		requests: make(chan storeRequest, 1), results: make(chan storeResult, 1),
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
		if s.dir.setLatch(latchStopped) == nil {
			_ = disk.Rename(s.dir.file(stateFile), s.dir.file(stateFile)+".damaged")
		}
	}
	return s, saved, nil
}

func (s *store) claim() error {
	unlock, err := s.dir.claim()
	if err == nil {
		s.unlock()
		s.unlocker.Store(&unlock)
	}
	return err
}

func (s *store) unlock() {
	if unlock := s.unlocker.Swap(nil); unlock != nil {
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

func (s *store) write(r storeRequest) storeResult {
	result := storeResult{number: r.number}
	if s.dir.path == "" {
		return result
	}
	if _, err := s.dir.disk.Stat(s.dir.path); errors.Is(err, fs.ErrNotExist) { // someone has removed it
		s.state, s.safe = nil, nil
		if err := s.claim(); err != nil {
			return storeResult{r.number, err, err, err}
		}
	}
	if s.state == nil || *s.state != r.state {
		latchErr := s.dir.setLatch(r.state.latchName())
		fileErr := s.dir.write(stateFile, append(encode(r.state), '\n'))
		if latchErr != nil {
			result.stopErr = fileErr
		}
		result.stateErr = cmp.Or(fileErr, latchErr)
		s.state = nil
		if result.stateErr == nil {
			s.state = &r.state
		}
	}
	result.err = cmp.Or(result.stateErr, s.writeSafe(r.safe))
	return result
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
