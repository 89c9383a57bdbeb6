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
	"github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// formatVersion is the newest run folder that this build reads.
const formatVersion = 2

// formatVersion is the oldest that can hold the policy: 2 added tuned ones.
func (s policySpec) formatVersion() int {
	if s.Start != nil {
		return 2
	}
	return 1
}

const (
	taskFile       = "task.yaml"
	checkpointFile = "checkpoint.json"
	stateFile      = "state.bin"
	progressFile   = "progress.csv"
	summaryFile    = "summary.json"

	progressHeader = "steps,episodes,catastrophes,return_mean,length_mean,action_change\n"
	// A progress.csv that begins with shortProgressHeader keeps its columns when its run is resumed.
	shortProgressHeader = "steps,episodes,catastrophes,return_mean,length_mean\n"
)

// folder is a run folder being written.
type folder struct {
	dir      string
	progress *os.File // locked, so that two runs never share the folder
	line     []byte   // reused for each row of progress
	short    bool     // whether progress has shortProgressHeader
}

// openFolder takes dir for a run. If it holds one that is to be resumed, t is brought to its last checkpoint.
func openFolder(dir string, t *trainer, o Options) (*folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the run folder: %w", err)
	}
	progress, err := openProgress(dir, o.Resume)
	if err != nil {
		return nil, err
	}
	f := &folder{dir: dir, progress: progress}
	if err := f.start(t, o.Warn); err != nil {
		return nil, errors.Join(err, f.close())
	}
	return f, nil
}

// openProgress creates progress.csv in an empty folder, or opens that of a run to resume.
func openProgress(dir string, resume bool) (*os.File, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	notEmpty := fmt.Errorf("%s is not empty, and a run never overwrites: "+
		"choose another folder, or give --resume to continue this one", dir)
	flags := os.O_RDWR | os.O_APPEND
	if len(entries) == 0 {
		// Of two runs that both found the folder empty, only one creates the file.
		flags |= os.O_CREATE | os.O_EXCL
	} else if !resume {
		return nil, notEmpty
	}
	file, err := os.OpenFile(filepath.Join(dir, progressFile), flags, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s holds no run to resume", dir)
	}
	if errors.Is(err, fs.ErrExist) {
		return nil, notEmpty
	}
	return file, err
}

// start locks the folder, resumes whatever it holds, and writes the task.
func (f *folder) start(t *trainer, warn func(string)) error {
	// Any other error is ignored, since some file systems have no locks.
	err := syscall.Flock(int(f.progress.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return fmt.Errorf("another run is writing to %s", f.dir)
	}
	if err := f.resume(t, warn); err != nil {
		return err
	}
	return f.write(taskFile, func() ([]byte, error) { return yaml.Marshal(config.Encode(t.task)) })
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

// log appends a row in one write, so that a kill leaves whole rows.
func (f *folder) log(s Score) error {
	f.line = f.line[:0]
	for _, count := range [...]int{s.Steps, s.Episodes, s.Catastrophes} {
		f.line = append(strconv.AppendInt(f.line, int64(count), 10), ',')
	}
	f.line = append(strconv.AppendFloat(f.line, s.ReturnMean, 'g', 7, 64), ',')
	f.line = strconv.AppendFloat(f.line, s.LengthMean, 'g', 7, 64)
	if !f.short {
		f.line = strconv.AppendFloat(append(f.line, ','), s.ActionChange, 'g', 7, 64)
	}
	f.line = append(f.line, '\n')
	_, err := f.progress.Write(f.line)
	return err
}

// save writes the policy, and then the whole state. Each stands alone, so a kill between them does no harm.
func (f *folder) save(t *trainer) error {
	if err := f.savePolicy(t); err != nil {
		return err
	}
	return f.write(stateFile, func() ([]byte, error) { return snapshot.Take(t.listRunState) })
}

func (f *folder) savePolicy(t *trainer) error {
	c, err := newCheckpoint(t.nets, t.env.steps)
	if err != nil {
		return t.diverged(err)
	}
	return f.write(checkpointFile, func() ([]byte, error) { return json.Marshal(c) })
}

// finish writes the final policy and the summary, and removes the state that only resuming needs.
func (f *folder) finish(t *trainer, s Summary) error {
	if err := f.savePolicy(t); err != nil {
		return err
	}
	err := f.write(summaryFile, func() ([]byte, error) {
		text, err := json.MarshalIndent(s, "", "  ")
		return append(text, '\n'), err
	})
	if err != nil {
		return err
	}
	_ = os.Remove(f.path(stateFile)) // a short run has none
	return nil
}

// write replaces a file, atomically, with what encode returns.
func (f *folder) write(name string, encode func() ([]byte, error)) error {
	data, err := encode()
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", f.path(name), err)
	}
	return output.WriteFile(f.path(name), data)
}

func (f *folder) close() error { return f.progress.Close() }
