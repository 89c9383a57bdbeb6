package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/internal/recording/replay"
)

// splitting says how many CSV files the recordings become.
type splitting int

const (
	oneFile              splitting = iota
	filePerActiveStretch           // each unbroken stretch in which the robot was active
)

// csvFiles are the logs that a user named, with the recordings among them converted.
type csvFiles struct {
	paths    []string
	recorded *control.Config // nil if there is no recording
	scratch  string          // the temporary folder of the converted files
}

// convertRecordings writes the recordings among paths as temporary CSV files, which it lists
// after the other logs. Unless it fails, the caller must call removeConverted on the result.
func convertRecordings(cmd *cobra.Command, paths []string, split splitting) (csvFiles, error) {
	scratch, err := os.MkdirTemp("", "surefoot-logs-")
	if err != nil {
		return csvFiles{}, err
	}
	files := csvFiles{scratch: scratch}
	var recordings []string
	for _, path := range paths {
		if replay.IsRecording(path) {
			recordings = append(recordings, path)
		} else {
			files.paths = append(files.paths, path)
		}
	}
	if len(recordings) == 0 {
		return files, nil
	}

	var current *os.File
	nextFile := func() (io.Writer, error) {
		_ = current.Close() // its writes were unbuffered, and were checked
		path := filepath.Join(scratch, fmt.Sprintf("recorded-%d.csv", len(files.paths)))
		files.paths = append(files.paths, path)
		var err error
		current, err = os.Create(path)
		return current, err
	}
	table, err := replay.Tabulate(cmd.Context(), recordings, split == filePerActiveStretch, nextFile)
	_ = current.Close()
	warn(cmd, table.Warnings)
	if err != nil {
		files.removeConverted()
		return csvFiles{}, err
	}
	files.recorded = &table.Config
	return files, nil
}

func (f csvFiles) removeConverted() { _ = os.RemoveAll(f.scratch) }

// checkNotARecording keeps an output from replacing a recording, even through a link.
func checkNotARecording(path string) error {
	if replay.IsRecording(path) || replay.IsRecording(output.Target(path)) {
		return usageError{fmt.Errorf("the output %s names a recording or a folder", path)}
	}
	return nil
}
