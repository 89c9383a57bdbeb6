package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/google/renameio/v2"
	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/train/dynamics"
)

func fitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fit LOG... -o BELIEF.onnx",
		Short: "Learn a belief model from logs",
		Long: `Learn a belief model from CSV logs, which may have holes. Each log is one unbroken run.

Linear models, networks and the kinematic filter are compared on a fifth of the
rows, with 30% and then 70% of the readings hidden, and the best is kept.`,
		Args: cobra.MinimumNArgs(1),
	}
	var o dynamics.Options
	output, readColumns := requiredString(cmd, "output", "o", "the `file` to write"), addColumnFlags(cmd)
	cmd.Flags().Uint64Var(&o.Seed, "seed", 0, "seeds the networks and which readings are hidden")
	cmd.Flags().BoolVar(&o.Forgetful, "forgetful", false, "do not carry uncertainty forward, for comparison")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		columns, err := readColumns()
		if err != nil {
			return err
		}
		spec, runs, err := readRuns(paths, columns, *output)
		if err != nil {
			return err
		}
		o.Labels, o.Progress = columns.Labels(), func(message string) { cmd.PrintErrln(message) }
		result, err := dynamics.Fit(spec, runs, o)
		if err != nil {
			return err
		}
		for _, warning := range result.Warnings {
			cmd.PrintErrln("warning:", warning)
		}
		if err := renameio.WriteFile(*output, result.File, 0o644); err != nil {
			return fmt.Errorf("writing %s: %w", *output, err)
		}
		return report(cmd, result, fitText(result, *output))
	}
	return cmd
}

// readRuns reads logs that share one period.
func readRuns(paths []string, columns logs.Columns, output string) (spec belief.Spec, runs []dynamics.Log, err error) {
	spec = columns.Spec
	if _, err := os.Stat(filepath.Dir(output)); err != nil {
		return spec, nil, fmt.Errorf("cannot write %s: %w", output, err)
	}
	existing, _ := os.Stat(output)
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && os.SameFile(info, existing) {
			return spec, nil, fmt.Errorf("the output %s is one of the logs: name another file", output)
		}
		episode, err := logs.ReadAll(path, columns)
		if err != nil {
			return spec, nil, err
		}
		if spec.Period == 0 {
			spec.Period = episode.Period
		}
		if math.Abs(episode.Period.Seconds()/spec.Period.Seconds()-1) > 0.02 {
			return spec, nil, fmt.Errorf("%s has a row every %v, but the model is for a period of %v", path, episode.Period, spec.Period)
		}
		runs = append(runs, dynamics.Log{Values: episode.Values, Actions: episode.Actions})
	}
	return spec, runs, nil
}

func fitText(r *dynamics.Result, output string) string {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "candidate\terror / hold-last")
	for _, c := range r.Candidates {
		fmt.Fprintf(w, "%s\t%.2f\n", c.Name, c.Ratio)
	}
	fmt.Fprintln(w, "\nchannel\terror\terror / hold-last\tin 95% band\tnoise")
	for _, c := range r.Columns {
		fmt.Fprintf(w, "%s\t%.3g\t%.2f\t%.0f%%\t%.2g\n", printable(c.Name), c.Error, c.Ratio, 100*c.Coverage, c.Noise)
	}
	fmt.Fprintf(w, "\nwrote %s (%s) from %d rows\n", output, r.Kept, r.Rows)
	_ = w.Flush() // a Builder cannot fail
	return b.String()
}
