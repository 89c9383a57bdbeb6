package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/train/dynamics"
)

func fitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fit LOG... [--fear CONDITION] -o MODEL.onnx",
		Short: "Learn a belief model, or an alarm, from logs",
		Long: `Learn a belief model from bags, CSV, recordings or other logs, which may have holes.
Of a recording it takes each stretch in which the robot was active.

Linear models, networks and the kinematic filter are compared on a fifth of the
rows, with 30% and then 70% of the readings hidden, and the best is kept. A costlier
one must gain 1%, a network 5%, and any learned model 10% on the kinematic filter.

With --fear, learn an alarm for safety.fear_model instead. The condition marks a
catastrophe: fell in a rehearsal's logs, faults in recordings, any other column,
or an expression such as 'abs(pitch) > 0.8 or "/base.height" < 0.1'.`,
		Args: cobra.MinimumNArgs(1),
	}
	var o dynamics.Options
	out := requiredString(cmd, "output", "o", "the `file` to write")
	columns := addColumnFlags(cmd)
	cmd.Flags().Uint64Var(&o.Seed, "seed", 0, "seeds the networks and which readings are hidden")
	cmd.Flags().BoolVar(&o.Forgetful, "forgetful", false, "do not carry uncertainty forward, for comparison")
	alarm := addFearFlags(cmd)
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if err := checkFitOutput(*out, paths, columns.config); err != nil {
			return err
		}
		files, err := columns.prepare(cmd, paths, filePerActiveStretch)
		if err != nil {
			return err
		}
		defer files.removeConverted()
		if err := checkNotTheRobots(*out, files.robot(), alarm.condition != nil); err != nil {
			return usageError{err}
		}
		if alarm.condition != nil {
			return alarm.fit(cmd, files, o.Seed, *out)
		}
		spec, runs, err := readRuns(cmd, files)
		if err != nil {
			return err
		}
		if err := describeRobot(&o, files.robot()); err != nil {
			return err
		}
		o.Labels = files.Labels()
		o.Progress = func(message string) { cmd.PrintErrln(message) }
		result, err := dynamics.Fit(spec, runs, o)
		if err != nil {
			return err
		}
		warnOfPoorExcitation(result, o, files.robot())
		warn(cmd, result.Warnings)
		if err := output.WriteFile(*out, result.File); err != nil {
			return err
		}
		return printResult(cmd, result, formatFit(result, o, spec, *out))
	}
	return cmd
}

// checkFitOutput refuses an output that could not be written, or that would replace an input.
func checkFitOutput(out string, logPaths []string, robotFile string) error {
	if err := checkNotARecording(out); err != nil {
		return err
	}
	if slices.ContainsFunc(logPaths, func(log string) bool { return output.SameFile(log, out) }) {
		return fmt.Errorf("the output %s is one of the logs: name another file", out)
	}
	return output.Check(out, robotFile)
}

// checkNotTheRobots lets an output replace only the robot's model of the same kind.
func checkNotTheRobots(out string, robot *control.Config, isAlarm bool) error {
	if robot == nil {
		return nil
	}
	replaceable := "belief.model"
	if isAlarm {
		replaceable = "safety.fear_model"
	}
	for _, file := range robot.Files() {
		if file.Key != replaceable && *file.Path != "" && output.SameFile(*file.Path, out) {
			return fmt.Errorf("the output %s is the robot file's %s: name another file", out, file.Key)
		}
	}
	return nil
}

// readRuns reads the episodes of logs that share one period and one number of actions.
func readRuns(cmd *cobra.Command, files logFiles) (spec belief.Spec, runs []dynamics.Log, err error) {
	spec = files.Spec
	tables, err := files.tables(cmd)
	if err != nil {
		return spec, nil, err
	}
	for i, table := range tables {
		log, err := logs.ReadAll(table.File, table.columns)
		if err != nil {
			return spec, nil, err
		}
		warn(cmd, log.Notes)
		if i == 0 {
			spec.Period = cmp.Or(spec.Period, log.Period)
			spec.Actions = log.Actions
		}
		if difference := (log.Period - spec.Period).Abs(); difference > spec.Period/10 {
			return spec, nil, fmt.Errorf(
				"%s has a row every %v, but the model is for a period of %v: fit logs of one rate",
				table.Name, log.Period, spec.Period)
		}
		if log.Actions != spec.Actions && log.Actions > 0 && spec.Actions > 0 {
			return spec, nil, fmt.Errorf("%s has %d actions, but %s has %d", table.Name, log.Actions, tables[0].Name, spec.Actions)
		}
		for _, episode := range log.Episodes {
			runs = append(runs, dynamics.Log{Values: episode.Values, Actions: episode.Actions})
		}
	}
	return spec, runs, nil
}

func formatFit(r *dynamics.Result, o dynamics.Options, spec belief.Spec, path string) string {
	var b strings.Builder
	w := newTable(&b)
	fmt.Fprintln(w, "candidate\terror / hold-last")
	for _, c := range r.Candidates {
		fmt.Fprintf(w, "%s\t%.2f\n", c.Name, c.Ratio)
	}
	fmt.Fprintln(w, "\nchannel\terror\terror / hold-last\tin 95% band\tnoise")
	for _, c := range r.Columns {
		fmt.Fprintf(w, "%s\t%.3g\t%.2f\t%.0f%%\t%.2g\n", text.Printable(c.Name), c.Error, c.Ratio, 100*c.Coverage, c.Noise)
	}
	if r.SetAside > 0 {
		fmt.Fprintf(w, "\nthe kinematic belief stands in for the model in %.1f%% of the rows\n", 100*r.SetAside)
	}
	if spec.Actions > 0 {
		fmt.Fprintf(w, "\n%s\n", formatDelay(r.Delay, o, spec.Period))
	}
	fmt.Fprintf(w, "\nwrote %s (%s) from %d rows\n", path, r.Kept, r.Rows)
	_ = w.Flush() // a Builder cannot fail
	return b.String()
}
