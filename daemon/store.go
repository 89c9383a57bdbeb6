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

const (
	stateVersion = 1
	stateFile    = "state.json"
)

// savedState is what outlives a restart.
type savedState struct {
	Version int         `json:"version"`
	Stopped bool        `json:"estop"`
	Models  savedModels `json:"models,omitzero"`
}

// store writes the state off the loop. Every ack passes through it, so that
// none goes out before the change that it confirms is on disk.
type store struct {
	path    string     // empty keeps nothing
	state   savedState // as it is on disk
	wanted  atomic.Pointer[savedState]
	answers chan *protocol.Ack
	log     *slog.Logger
}

func openStore(dir string, log *slog.Logger) (*store, error) {
	s := &store{state: savedState{Version: stateVersion}, answers: make(chan *protocol.Ack, maxWaitingOrders), log: log}
	if dir == "" {
		log.Warn("no state_dir is set, so an emergency stop will not outlive a restart")
		return s, nil
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("state_dir: %w", err)
	}
	s.path = filepath.Join(dir, stateFile)
	saved, err := readState(dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		// Writing now shows at start, and not at the first stop, that it cannot be done.
		return s, s.write(s.state)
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

func readState(dir string) (saved savedState, err error) {
	if dir == "" {
		return saved, fs.ErrNotExist
	}
	data, err := os.ReadFile(filepath.Join(dir, stateFile))
	if err == nil {
		err = json.Unmarshal(data, &saved)
	}
	return saved, err
}

// save has the state stored, and then ack sent unless it is nil. It never blocks:
// under a flood of orders an ack may be lost, but the state is not.
func (s *store) save(state savedState, ack *protocol.Ack) {
	s.wanted.Store(&state)
	link.PutNewest(s.answers, ack)
}

// keep runs until answers is closed.
func (s *store) keep(out *outbox) {
	for ack := range s.answers {
		err := s.update()
		if ack == nil {
			continue
		}
		if err != nil && ack.OK {
			ack.OK, ack.Reason = false, fmt.Sprintf("%s, but that will not outlive a restart: %v", ack.Reason, err)
		}
		out.putAck(*ack)
	}
}

func (s *store) update() (err error) {
	if wanted := *s.wanted.Load(); wanted != s.state {
		if err = s.write(wanted); err != nil {
			s.log.Error("cannot store the state", "error", err)
		}
	}
	return err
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
