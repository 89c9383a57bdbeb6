package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/export"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
)

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export RUN -o POLICY.onnx",
		Short: "Write a run's policy as one verified ONNX file",
		Long: "Write a run's policy as one self-contained ONNX file. " +
			"Nothing is written unless Surefoot's executor and onnx-go both reproduce the trained network. " +
			"A policy with memory gets the shortest context window that keeps its return on the run's task. " +
			"The file is then played on that task, with a warning if its return is far below training's. " +
			"Both start the run's simulator: for a folder that you do not trust, give --compare=false and --window.",
		Example: "  surefoot export runs/cartpole -o cartpole.onnx",
		Args:    cobra.ExactArgs(1),
	}
	var options export.Options
	out := requiredString(cmd, "out", "o", "the ONNX `file` to write")
	cmd.Flags().StringVar(&options.Window, "window", policyfile.WindowAuto,
		"the context window: a `length`, off, or auto to search for it")
	cmd.Flags().IntVar(&options.Episodes, "episodes", 0,
		"how many episodes the search plays in each window (default: as needed, within a budget)")
	cmd.Flags().BoolVar(&options.Sample, "sample", false, "have a discrete policy draw its choices, as in training")
	cmd.Flags().BoolVar(&options.Compare, "compare", true, "start the run's simulator, to compare the return with training's")
	sets := addSetFlag(cmd)
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if _, err := policyfile.ParseWindow(options.Window, 0); err != nil {
			return usageError{fmt.Errorf("--window %w", err)}
		}
		if options.Episodes < 0 || options.Episodes > rollout.MaxEpisodes {
			return usageError{fmt.Errorf("--episodes must be from 0 to %d", rollout.MaxEpisodes)}
		}
		options.Sets = *sets
		options.Warn = warner(cmd)
		r, err := export.RunWith(cmd.Context(), args[0], *out, options)
		if err != nil {
			return err
		}
		return printResult(cmd, r, formatExport(r))
	}
	return cmd
}

func formatExport(r export.Report) string {
	var b strings.Builder
	fmt.Fprintf(&b, "Wrote %s (%d bytes, trained %d steps): %s -> %s\n",
		r.Path, r.Bytes, r.Steps, strings.Join(r.Inputs, ", "), strings.Join(r.Outputs, ", "))
	for _, c := range r.Checks {
		fmt.Fprintf(&b, "%s matches the trained network on %d inputs, within %.1e\n", c.Runtime, r.Cases, c.MaxError)
	}
	if r.Evidence != nil {
		fmt.Fprintf(&b, "temporal range %.3g, mean lag %.3g\n", r.TemporalRange, r.MeanLag)
		b.WriteString(formatAblation(r.Ablation))
	}
	if r.Note != "" {
		b.WriteString(r.Note + "\n")
	}
	if r.Comparison != nil {
		b.WriteString(r.Comparison.Note + "\n")
	}
	return b.String()
}
