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
	err := addFiles(w, o, run)
	err = errors.Join(err, w.Close())
	return archive.Bytes(), err
}

func addFiles(w *zip.Writer, o outcome, run string) error {
	file, err := w.Create(outcomeFile)
	if err != nil {
		return err
	}
	if err := json.NewEncoder(file).Encode(o); err != nil {
		return err
	}
	if o.Error != "" {
		return nil
	}
	return w.AddFS(os.DirFS(run))
}

// unpack writes a run's folder, unless it failed. The outcome goes last, and marks it whole.
func unpack(archive []byte, run string) (outcome, error) {
	r, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return outcome{}, err
	}
	o, err := readOutcome(r)
	if err != nil {
		return outcome{}, err
	}
	if o.Error != "" {
		return o, nil
	}
	if err := os.MkdirAll(run, 0o777); err != nil {
		return outcome{}, err
	}
	for _, name := range append(runFiles, outcomeFile) {
		data, err := readLimited(r, name)
		if err != nil {
			return outcome{}, err
		}
		if err := output.WriteFile(filepath.Join(run, name), data); err != nil {
			return outcome{}, err
		}
	}
	return o, nil
}

// readOutcome reads the outcome in a run's folder, or in its archive.
func readOutcome(run fs.FS) (outcome, error) {
	data, err := readLimited(run, outcomeFile)
	if err != nil {
		return outcome{}, err
	}
	var o outcome
	if err := json.Unmarshal(data, &o); err != nil {
		return outcome{}, err
	}
	if o.Version != formatVersion {
		return outcome{}, fmt.Errorf("%s has format %d, and this build reads %d", outcomeFile, o.Version, formatVersion)
	}
	return o, nil
}

// readLimited refuses a file that is larger than maxArchive, as a small archive may hold.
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
