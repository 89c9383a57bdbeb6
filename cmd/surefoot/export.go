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
	var out *string
	var sets *[]string
	var options export.Options
	cmd := &cobra.Command{
		Use:     "export RUN -o POLICY.onnx",
		Short:   "Write a run's policy as one verified ONNX file",
		Long:    "Write a run's policy as one self-contained ONNX file. Nothing is written unless Surefoot's executor and onnx-go both reproduce the trained network. A policy with memory gets the shortest context window that keeps its return on the run's task.",
		Example: "  surefoot export runs/cartpole -o cartpole.onnx",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if _, err := policyfile.ParseWindow(options.Window, 0); err != nil {
				return usageError{fmt.Errorf("--window %w", err)}
			}
			if options.Episodes < 0 || options.Episodes > rollout.MaxEpisodes {
				return usageError{fmt.Errorf("--episodes must be from 0 to %d", rollout.MaxEpisodes)}
			}
			options.Sets, options.Warn = *sets, warner(cmd)
			r, err := export.RunWith(cmd.Context(), args[0], *out, options)
			if err != nil {
				return err
			}
			text := fmt.Sprintf("Wrote %s (%d bytes, trained %d steps): %s -> %s\n",
				r.Path, r.Bytes, r.Steps, strings.Join(r.Inputs, ", "), strings.Join(r.Outputs, ", "))
			for _, c := range r.Checks {
				text += fmt.Sprintf("%s matches the trained network on %d inputs, within %.1e\n", c.Runtime, r.Cases, c.MaxError)
			}
			if r.Evidence != nil {
				text += fmt.Sprintf("temporal range %.3g, mean lag %.3g\n%s", r.TemporalRange, r.MeanLag, ablationTable(r.Ablation))
			}
			return report(cmd, r, text+r.Note)
		},
	}
	out = requiredString(cmd, "out", "o", "the ONNX `file` to write")
	cmd.Flags().StringVar(&options.Window, "window", policyfile.WindowAuto, "the context window: a `length`, off, or auto to search for it")
	cmd.Flags().IntVar(&options.Episodes, "episodes", 0, "how many episodes the search plays in each window (default: as needed, within a budget)")
	sets = addSetFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}
