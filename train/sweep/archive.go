package sweep

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/surefoot-robotics/surefoot/internal/output"
)

const (
	// formatVersion is that of a job, an outcome and a sweep's folder.
	formatVersion = 1
	outcomeFile   = "score.json"
	maxArchive    = 256 << 20 // bytes, packed and of each file
)

// runFiles are all that is taken from an archive.
var runFiles = []string{"task.yaml", "checkpoint.json", "progress.csv", "summary.json"}

// outcome is a run's score, or why it has none.
type outcome struct {
	Version      int     `json:"version"`
	Return       float64 `json:"return_mean"`
	Catastrophes int     `json:"catastrophes"`
	Error        string  `json:"error,omitempty"`
}

// pack zips an outcome, and the run's folder unless it failed.
func pack(o outcome, run string) ([]byte, error) {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	file, err := w.Create(outcomeFile)
	if err == nil {
		err = json.NewEncoder(file).Encode(o)
	}
	if err == nil && o.Error == "" {
		err = w.AddFS(os.DirFS(run))
	}
	err = errors.Join(err, w.Close())
	return archive.Bytes(), err
}

// unpack writes a run's folder, unless it failed. The outcome goes last, and marks it whole.
func unpack(archive []byte, run string) (o outcome, _ error) {
	r, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return o, err
	}
	if o, err = readOutcome(r); err != nil || o.Error != "" {
		return o, err
	}
	if err := os.MkdirAll(run, 0o777); err != nil {
		return o, err
	}
	for _, name := range append(runFiles, outcomeFile) {
		data, err := readLimited(r, name)
		if err == nil {
			err = output.WriteFile(filepath.Join(run, name), data)
		}
		if err != nil {
			return o, err
		}
	}
	return o, nil
}

func readOutcome(run fs.FS) (o outcome, _ error) {
	data, err := readLimited(run, outcomeFile)
	if err == nil {
		err = json.Unmarshal(data, &o)
	}
	if err == nil && o.Version != formatVersion {
		err = fmt.Errorf("%s has format %d, and this build reads %d", outcomeFile, o.Version, formatVersion)
	}
	return o, err
}

func readLimited(from fs.FS, name string) ([]byte, error) {
	file, err := from.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, maxArchive+1))
	if len(data) > maxArchive {
		return nil, fmt.Errorf("%s is larger than %d bytes", name, maxArchive)
	}
	return data, err
}
