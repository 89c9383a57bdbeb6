package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

// maxThreads is the most that --threads may ask for.
const maxThreads = 1024

func addJSONFlag(cmd *cobra.Command) {
	cmd.Flags().Bool("json", false, "print the result as JSON")
}

func wantsJSON(cmd *cobra.Command) bool {
	asJSON, _ := cmd.Flags().GetBool("json")
	return asJSON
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

func addEpisodeFlag(cmd *cobra.Command, value *string) {
	cmd.Flags().StringVar(value, "episode", "", "the `column` that tells episodes apart (default: episode, episode_index or episode_id)")
}

func addDecimalFlag(cmd *cobra.Command, value *string) {
	cmd.Flags().StringVar(value, "decimal", "", "the decimal `mark`: point or comma (default: worked out)")
}

// decimalMark returns the one that --decimal names, or zero if it was not given.
func decimalMark(value string) (byte, error) {
	mark, known := map[string]byte{"": 0, "point": '.', ".": '.', "comma": ',', ",": ','}[value]
	if !known {
		return 0, fmt.Errorf("--decimal must be point or comma, not %q", value)
	}
	return mark, nil
}
