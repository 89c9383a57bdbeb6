package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/internal/text"
)

// printResult prints a command's result: value under --json, and otherwise text.
func printResult(cmd *cobra.Command, value any, text string) error {
	if wantsJSON(cmd) {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(value)
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), strings.TrimRight(text, "\n"))
	return err
}

func warn(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		cmd.PrintErrln("warning:", text.Printable(warning))
	}
}

// warner is warn for a library that tells of one warning at a time.
func warner(cmd *cobra.Command) func(string) {
	return func(warning string) { warn(cmd, []string{warning}) }
}

// newTable aligns the tab-separated cells that are written to it. Its Flush cannot fail.
func newTable(b *strings.Builder) *tabwriter.Writer {
	const padding = 2
	return tabwriter.NewWriter(b, 0, 0, padding, ' ', 0)
}
