package train

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/google/renameio/v2"
	"go.yaml.in/yaml/v3"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// formatVersion is the newest run folder that this build reads, and the one it writes.
const formatVersion = 1

const (
	taskFile       = "task.yaml"
	checkpointFile = "checkpoint.json"
	progressFile   = "progress.csv"
	summaryFile    = "summary.json"
)

// folder is a run folder being written.
type folder struct {
	dir      string
	progress *os.File
	line     []byte
}

func createFolder(dir string, task Task) (*folder, error) {
	taken := fmt.Errorf("%s is not empty, and a run never overwrites: choose another folder, or remove this one", dir)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the run folder: %w", err)
	}
	if entries, err := os.ReadDir(dir); err != nil {
		return nil, err
	} else if len(entries) > 0 {
		return nil, taken
	}
	// Of two runs that both found the folder empty, only one creates this file.
	progress, err := os.OpenFile(filepath.Join(dir, progressFile), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, os.ErrExist) {
		return nil, taken
	} else if err != nil {
		return nil, err
	}
	f := &folder{dir: dir, progress: progress}
	_, headerErr := progress.WriteString("steps,episodes,catastrophes,return_mean,length_mean\n")
	if err := first(headerErr, f.write(taskFile, yaml.Marshal, config.Encode(task))); err != nil {
		return nil, errors.Join(err, f.close())
	}
	return f, nil
}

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

func (f *folder) save(nets *networks, steps int) error {
	c, err := newCheckpoint(nets, steps)
	if err != nil {
		return diverged(steps, err)
	}
	return f.write(checkpointFile, json.Marshal, c)
}

func (f *folder) finish(s Summary) error {
	return f.write(summaryFile, func(v any) ([]byte, error) {
		text, err := json.MarshalIndent(v, "", "  ")
		return append(text, '\n'), err
	}, s)
}

func (f *folder) write(name string, encode func(any) ([]byte, error), value any) error {
	path := filepath.Join(f.dir, name)
	data, err := encode(value)
	if err == nil {
		err = renameio.WriteFile(path, data, 0o666)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

func (f *folder) close() error { return f.progress.Close() }
