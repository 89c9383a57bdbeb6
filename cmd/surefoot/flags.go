package main

import (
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
