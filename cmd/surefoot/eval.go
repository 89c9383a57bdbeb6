package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/report"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/train"
)

func evalCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "eval POLICY.onnx --task TASK.yaml",
		Short: "Score an exported policy on a task",
		Example: "  surefoot eval policy.onnx --task cartpole.yaml --set sensors.loss=0.6\n" +
			"  surefoot eval policy.onnx --task cartpole.yaml --ablate --plot windows.png",
		Args: cobra.ExactArgs(1),
	}
	path := requiredString(cmd, "task", "t", "the task `file`")
	episodes := cmd.Flags().Int("episodes", 100, "how many episodes to play")
	seed := cmd.Flags().Uint64("seed", 1_000_000, "fixes the episodes")
	window := cmd.Flags().String("window", policyfile.WindowAuto,
		"the context window: a `length`, off, or auto for the file's own")
	ablate := cmd.Flags().Bool("ablate", false, "report the return against the window's length")
	plot := cmd.Flags().String("plot", "", "with --ablate, draw it to this PNG or SVG `file`")
	sets := addSetFlag(cmd)
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkEvalFlags(*episodes, *window, *ablate, *plot); err != nil {
			return usageError{err}
		}
		task, err := train.LoadTaskAndWarn(*path, *sets, warner(cmd))
		if err != nil {
			return err
		}
		trial := rollout.Trial{Model: args[0], Output: task.Start.Output, Task: task.Sim, Seed: *seed}
		if *ablate {
			return runAblation(cmd, trial, *episodes, *plot)
		}
		score, err := trial.Score(cmd.Context(), *window, *episodes)
		if err != nil {
			return err
		}
		text := fmt.Sprintf("return %.4g ± %.3g (median %.4g, worst %.4g) over %d episodes; %d catastrophes",
			score.ReturnMean, score.ReturnStd, score.ReturnMedian, score.ReturnMin, score.Episodes, score.Catastrophes)
		text += fmt.Sprintf("; action change %.3g a step", score.ActionChange)
		if score.Window > 0 {
			text += fmt.Sprintf("; window of %d", score.Window)
		}
		return printResult(cmd, score, text)
	}
	return cmd
}

func checkEvalFlags(episodes int, window string, ablate bool, plot string) error {
	if _, err := policyfile.ParseWindow(window, 0); err != nil {
		return fmt.Errorf("--window %w", err)
	}
	switch {
	case episodes < 1 || episodes > rollout.MaxEpisodes:
		return fmt.Errorf("--episodes must be at least 1, and at most %d", rollout.MaxEpisodes)
	case ablate && window != policyfile.WindowAuto:
		return errors.New("--ablate chooses its own windows: leave out --window")
	case plot == "":
		return nil
	case !ablate:
		return errors.New("--plot needs --ablate")
	}
	return figure.CheckPath(plot)
}

func runAblation(cmd *cobra.Command, trial rollout.Trial, episodes int, plot string) error {
	points, err := trial.Ablate(cmd.Context(), episodes)
	if err != nil {
		return err
	}
	if err := printResult(cmd, map[string]any{"ablation": points}, formatAblation(points)); err != nil {
		return err
	}
	if plot == "" {
		return nil
	}
	return figure.Figure{Panels: []figure.Panel{report.Ablation(points)}}.Save(plot)
}

func formatAblation(points []policyfile.Point) string {
	text := "window     return  unwindowed  std error  episodes  within 2%\n"
	for _, p := range points {
		keeps := "no"
		if p.Keeps {
			keeps = "yes"
		}
		text += fmt.Sprintf("%6d %10.4g %11.4g %10.2g %9d  %s\n",
			p.Window, p.Return, p.Unwindowed, p.StdError, p.Episodes, keeps)
	}
	return text
}
