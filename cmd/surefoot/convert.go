package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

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
		if err := checkNotARecording(*out); err != nil {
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
		return printResult(cmd, table, fmt.Sprintf("wrote %s: %d rows", *out, table.Rows))
	}
	return cmd
}
