package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/internal/recording/replay"
)

func convertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convert RECORDING... -o OUT.csv",
		Short: "Write recordings as a CSV log, with a row for each tick",
		Args:  cobra.MinimumNArgs(1),
	}
	out := requiredString(cmd, "output", "o", "the CSV `file` to write")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if err := spareRecordings(*out); err != nil {
			return err
		}
		var table replay.Table
		err := output.Write(*out, func(w io.Writer) (err error) {
			table, err = replay.Tabulate(cmd.Context(), paths, false, func() (io.Writer, error) { return w, nil })
			return err
		})
		if err != nil {
			return err
		}
		warn(cmd, table.Warnings)
		return report(cmd, table, fmt.Sprintf("wrote %s: %d rows", *out, table.Rows))
	}
	return cmd
}

func spareRecordings(path string) error {
	if replay.IsRecording(path) || replay.IsRecording(output.Target(path)) {
		return usageError{fmt.Errorf("the output %s names a recording or a folder", path)}
	}
	return nil
}

// asTables converts the recordings among paths into CSV files in dir, and returns
// all the logs and the recorded config, which is nil if there is no recording.
func asTables(cmd *cobra.Command, paths []string, dir string, episodes bool) (tables []string, cfg *control.Config, err error) {
	tables = slices.DeleteFunc(slices.Clone(paths), replay.IsRecording)
	recordings := slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return !replay.IsRecording(path) })
	if len(recordings) == 0 {
		return tables, nil, nil
	}
	var file *os.File
	defer func() { _ = file.Close() }() // its writes were unbuffered, and were checked
	table, err := replay.Tabulate(cmd.Context(), recordings, episodes, func() (_ io.Writer, err error) {
		_ = file.Close()
		tables = append(tables, filepath.Join(dir, fmt.Sprintf("recorded-%d.csv", len(tables))))
		file, err = os.Create(tables[len(tables)-1])
		return file, err
	})
	warn(cmd, table.Warnings)
	return tables, &table.Config, err
}
