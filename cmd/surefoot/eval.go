package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/internal/evaluate"
	"github.com/surefoot-robotics/surefoot/train"
)

func evalCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "eval POLICY.onnx --task TASK.yaml",
		Short:   "Score an exported policy on a task",
		Example: "  surefoot eval policy.onnx --task cartpole.yaml --set sensors.loss=0.6",
		Args:    cobra.ExactArgs(1),
	}
	path := requiredString(cmd, "task", "t", "the task `file`")
	episodes := cmd.Flags().Int("episodes", 100, "how many episodes to play")
	seed := cmd.Flags().Uint64("seed", 1_000_000, "fixes the episodes")
	sets := addSetFlag(cmd)
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *episodes < 1 {
			return usageError{errors.New("--episodes must be at least 1")}
		}
		task, err := train.LoadTask(*path, *sets...)
		if err != nil {
			return err
		}
		score, err := evaluate.Run(cmd.Context(), args[0], task.Sim, *episodes, *seed)
		if err != nil {
			return err
		}
		return report(cmd, score, fmt.Sprintf("return %.4g ± %.3g (median %.4g, worst %.4g) over %d episodes; %d catastrophes",
			score.ReturnMean, score.ReturnStd, score.ReturnMedian, score.ReturnMin, score.Episodes, score.Catastrophes))
	}
	return cmd
}
