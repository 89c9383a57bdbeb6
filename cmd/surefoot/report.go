package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
)

func addJSONFlag(cmd *cobra.Command) {
	cmd.Flags().Bool("json", false, "print the result as JSON")
}

func wantsJSON(cmd *cobra.Command) bool {
	asJSON, _ := cmd.Flags().GetBool("json")
	return asJSON
}

// report prints a command's result: value under --json, and otherwise text.
func report(cmd *cobra.Command, value any, text string) error {
	if wantsJSON(cmd) {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(value)
	}
	_, err := fmt.Fprintln(cmd.OutOrStdout(), strings.TrimRight(text, "\n"))
	return err
}

// requiredString adds a flag that the call must give.
func requiredString(cmd *cobra.Command, name, shorthand, usage string) *string {
	value := cmd.Flags().StringP(name, shorthand, "", usage)
	cobra.CheckErr(cmd.MarkFlagRequired(name))
	return value
}

func addConfigFlag(cmd *cobra.Command) *string {
	return requiredString(cmd, "config", "c", "the robot `file`")
}

func addSetFlag(cmd *cobra.Command) *[]string {
	return cmd.Flags().StringArray("set", nil, "override a key of the task file, as `KEY=VALUE`")
}

// printable keeps someone else's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

func warn(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		cmd.PrintErrln("warning:", printable(warning))
	}
}

// warner is warn for a library that tells of one warning at a time.
func warner(cmd *cobra.Command) func(string) {
	return func(warning string) { warn(cmd, []string{warning}) }
}
