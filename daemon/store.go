package daemon

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/google/renameio/v2"

	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

const stateVersion = 1

// savedState is what outlives a restart.
type savedState struct {
	Version int  `json:"version"`
	Stopped bool `json:"estop"`
}

// store writes the state off the loop. Every ack passes through it, so that
// none goes out before the change that it confirms is on disk.
type store struct {
	path    string     // empty keeps nothing
	state   savedState // as it is on disk
	stopped atomic.Bool
	answers chan protocol.Ack
	log     *slog.Logger
}

func openStore(dir string, log *slog.Logger) (*store, error) {
	s := &store{state: savedState{Version: stateVersion}, answers: make(chan protocol.Ack, maxWaitingOrders), log: log}
	if dir == "" {
		log.Warn("no state_dir is set, so an emergency stop will not outlive a restart")
		return s, nil
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("state_dir: %w", err)
	}
	s.path = filepath.Join(dir, "state.json")
	data, err := os.ReadFile(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		// Writing now shows at start, and not at the first stop, that it cannot be done.
		return s, s.write(s.state)
	}
	var saved savedState
	if err == nil {
		err = json.Unmarshal(data, &saved)
	}
	switch {
	case saved.Version > stateVersion:
		return nil, fmt.Errorf("%s has format version %d, but this build reads up to %d", s.path, saved.Version, stateVersion)
	case err != nil || saved.Version < 1:
		log.Error("the saved state is unreadable, and may have held a stop: starting in estop", "file", s.path, "error", err)
		s.state.Stopped = true
	default:
		s.state = saved
	}
	return s, nil
}

// answer has ack sent once the latch is stored as given. It never blocks: under
// a flood of orders an ack may be lost, but the latch is not.
func (s *store) answer(ack protocol.Ack, stopped bool) {
	s.stopped.Store(stopped)
	link.PutNewest(s.answers, ack)
}

// keep runs until answers is closed.
func (s *store) keep(out *outbox) {
	for ack := range s.answers {
		if want := (savedState{stateVersion, s.stopped.Load()}); want != s.state {
			if err := s.write(want); err != nil {
				s.log.Error("cannot store the state", "error", err)
				ack.OK, ack.Reason = false, fmt.Sprintf("%s, but that will not outlive a restart: %v", ack.Reason, err)
			}
		}
		out.putAck(ack)
	}
}

func (s *store) write(state savedState) error {
	if s.path != "" {
		if err := writeDurably(s.path, append(encode(state), '\n')); err != nil {
			return fmt.Errorf("state_dir: %w", err)
		}
	}
	s.state = state
	return nil
}

// writeDurably also syncs the folder, without which a power cut can undo the rename.
func writeDurably(path string, data []byte) error {
	if err := renameio.WriteFile(path, data, 0o640, renameio.WithTempDir(filepath.Dir(path))); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
