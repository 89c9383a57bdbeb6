package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/google/renameio/v2"
	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/replay"
)

func convertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convert RECORDING... -o OUT.csv",
		Short: "Write recordings as a CSV log, with a row for each tick",
		Args:  cobra.MinimumNArgs(1),
	}
	output := requiredString(cmd, "output", "o", "the CSV `file` to write")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if err := spareRecordings(*output); err != nil {
			return err
		}
		out, err := renameio.NewPendingFile(*output, renameio.WithTempDir(filepath.Dir(*output)), renameio.WithPermissions(0o644))
		if err != nil {
			return fmt.Errorf("cannot write %s: %w", *output, err)
		}
		defer func() { _ = out.Cleanup() }()
		table, err := replay.Tabulate(cmd.Context(), paths, false, func() (io.Writer, error) { return out, nil })
		if err == nil {
			err = out.CloseAtomicallyReplace()
		}
		if err != nil {
			return err
		}
		warn(cmd, table.Warnings)
		return report(cmd, table, fmt.Sprintf("wrote %s: %d rows", *output, table.Rows))
	}
	return cmd
}

func spareRecordings(output string) error {
	if replay.IsRecording(output) {
		return usageError{fmt.Errorf("the output %s names a recording or a folder", output)}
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
