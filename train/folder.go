package train

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"go.yaml.in/yaml/v3"

	"github.com/surefoot-robotics/surefoot/internal/config"
	outfile "github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// formatVersion is the newest run folder that this build reads, and the one it writes.
const formatVersion = 1

const (
	taskFile       = "task.yaml"
	checkpointFile = "checkpoint.json"
	stateFile      = "state.bin"
	progressFile   = "progress.csv"
	summaryFile    = "summary.json"

	progressHeader = "steps,episodes,catastrophes,return_mean,length_mean\n"
)

// folder is a run folder being written.
type folder struct {
	dir      string
	progress *os.File // locked, so that two runs never share the folder
	line     []byte
}

func openFolder(dir string, t *trainer, o Options) (f *folder, err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the run folder: %w", err)
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	f = &folder{dir: dir}
	// Of two runs that both found the folder empty, only one creates this file.
	flags := os.O_RDWR | os.O_APPEND | os.O_CREATE | os.O_EXCL
	if len(entries) > 0 {
		flags = os.O_RDWR | os.O_APPEND
	}
	if len(entries) == 0 || o.Resume {
		f.progress, err = os.OpenFile(f.path(progressFile), flags, 0o666)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s holds no run to resume", dir)
	case errors.Is(err, fs.ErrExist), err == nil && f.progress == nil:
		return nil, fmt.Errorf("%s is not empty, and a run never overwrites: choose another folder, or give --resume to continue this one", dir)
	case err != nil:
		return nil, err
	}
	if errors.Is(syscall.Flock(int(f.progress.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		err = fmt.Errorf("another run is writing to %s", dir)
	} else if err = f.resume(t, o.Warn); err == nil {
		err = f.write(taskFile, yaml.Marshal, config.Encode(t.task))
	}
	if err != nil {
		return nil, errors.Join(err, f.close())
	}
	return f, nil
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

// log appends a row in one write, so that a kill leaves whole rows.
func (f *folder) log(s Score) error {
	f.line = f.line[:0]
	for _, count := range [...]int{s.Steps, s.Episodes, s.Catastrophes} {
		f.line = append(strconv.AppendInt(f.line, int64(count), 10), ',')
	}
	f.line = append(strconv.AppendFloat(f.line, s.ReturnMean, 'g', 7, 64), ',')
	f.line = append(strconv.AppendFloat(f.line, s.LengthMean, 'g', 7, 64), '\n')
	_, err := f.progress.Write(f.line)
	return err
}

// save writes the policy, and then the whole state. Each stands alone, so a kill between them does no harm.
func (f *folder) save(t *trainer) error {
	if err := f.savePolicy(t); err != nil {
		return err
	}
	return f.write(stateFile, func(any) ([]byte, error) { return snapshot.Take(t.listAll) }, nil)
}

func (f *folder) savePolicy(t *trainer) error {
	c, err := newCheckpoint(t.nets, t.world.steps)
	if err != nil {
		return t.diverged(err)
	}
	return f.write(checkpointFile, json.Marshal, c)
}

func (f *folder) finish(t *trainer, s Summary) error {
	if err := f.savePolicy(t); err != nil {
		return err
	}
	err := f.write(summaryFile, func(v any) ([]byte, error) {
		text, err := json.MarshalIndent(v, "", "  ")
		return append(text, '\n'), err
	}, s)
	if err == nil {
		_ = os.Remove(f.path(stateFile)) // a short run has none
	}
	return err
}

func (f *folder) write(name string, encode func(any) ([]byte, error), value any) error {
	data, err := encode(value)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", f.path(name), err)
	}
	return outfile.WriteFile(f.path(name), data)
}

func (f *folder) close() error { return f.progress.Close() }
