package main

import (
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/train"
)

func schemaCommand() *cobra.Command {
	files := map[string]any{"robot": daemon.Config{}, "task": train.Task{}}
	return &cobra.Command{
		Use:       "schema robot|task",
		Short:     "Print the JSON Schema of a robot or task file, for an editor",
		ValidArgs: []string{"robot", "task"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			out := json.NewEncoder(cmd.OutOrStdout())
			out.SetIndent("", " ")
			return out.Encode(config.Schema("Surefoot "+args[0]+" file", files[args[0]]))
		},
	}
}
