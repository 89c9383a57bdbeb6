package main

import (
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/report"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
)

func reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report RUN",
		Short: "Play a run's policy, and add sensor loss, influence and windows to its report.html",
		Args:  cobra.ExactArgs(1),
	}
	episodes := cmd.Flags().Int("episodes", 20, "how many episodes to play for each point")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *episodes < 1 || *episodes > rollout.MaxEpisodes {
			return usageError{fmt.Errorf("--episodes must be from 1 to %d", rollout.MaxEpisodes)}
		}
		if err := report.Write(cmd.Context(), args[0], *episodes); err != nil {
			return err
		}
		path := filepath.Join(args[0], report.File)
		return printResult(cmd, map[string]string{"path": path}, "Wrote "+path)
	}
	return cmd
}
