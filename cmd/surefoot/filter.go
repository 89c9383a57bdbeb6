package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/estimate"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/internal/output"
)

func filterCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "filter LOG... -o OUT.csv (--config ROBOT.yaml | --time NAME --channels A,B)",
		Short: "Estimate a log's channels, row by row, through noise and holes",
		Example: "  surefoot filter walk.csv --config go1.yaml --belief belief.onnx -o clean.csv\n" +
			"  surefoot filter swing.csv --time t --channels angle,speed --rates speed=angle" +
			" -o clean.csv --plot clean.png",
		Args: cobra.MinimumNArgs(1),
	}
	beliefName := cmd.Flags().String("belief", belief.Kinematic, "hold, kinematic, or a `model` from surefoot fit")
	out := requiredString(cmd, "output", "o", "the CSV `file` to write")
	plot := cmd.Flags().String("plot", "", "also draw the estimates, to a .png or .svg `file`")
	columns := addColumnFlags(cmd)
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkFilterOutputs(*out, *plot, append([]string{*beliefName, columns.config}, args...)...); err != nil {
			return usageError{err}
		}
		files, err := columns.prepare(cmd, args, oneFile)
		if err != nil {
			return err
		}
		defer files.removeConverted()
		if !cmd.Flags().Changed("belief") {
			warn(cmd, unusedBeliefNote(files.robot()))
		}
		return runFilter(cmd, files, *beliefName, *out, *plot)
	}
	return cmd
}

// runFilter writes the estimates for the logs in files to out, and draws them unless plot is empty.
func runFilter(cmd *cobra.Command, files logFiles, beliefName, out, plot string) error {
	log, b, err := openFilter(cmd, files, beliefName)
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()
	var s *estimate.Summary
	err = output.Write(out, func(w io.Writer) (err error) {
		s, err = estimate.Run(cmd.Context(), log, files.Columns, b, w)
		return err
	})
	if err != nil {
		return err
	}
	notes := append(log.Notes(), filterNotes(s)...)
	if plot != "" {
		f, omitted := s.Figure()
		if err := f.Save(plot); err != nil {
			return err
		}
		if omitted > 0 {
			note := fmt.Sprintf("the plot shows the first %d values, and leaves out %d", len(f.Panels), omitted)
			notes = append(notes, note)
		}
	}
	warn(cmd, notes)
	text := fmt.Sprintf(
		"wrote %s: %d rows at a period of %v; %d readings, %d holes filled, %d outliers, %d periods without a row",
		out, s.Rows, log.Spec().Period, s.Readings, s.Filled, s.Outliers, s.Skipped)
	return printResult(cmd, s, text)
}

// openFilter opens the logs as one, and a belief for them.
func openFilter(cmd *cobra.Command, files logFiles, name string) (*logs.Reader, *belief.Belief, error) {
	build := func(spec belief.Spec) (*belief.Belief, error) { return belief.New(name, spec) }
	learned := name != belief.Hold && name != belief.Kinematic
	if learned {
		model, err := belief.Load(name)
		if err != nil {
			return nil, nil, err
		}
		build = model.New
		for _, lag := range model.Delays().Lags {
			files.Spec.Lag = max(files.Spec.Lag, lag)
		}
		if files.Spec.Period == 0 {
			files.Spec.Period = model.Period()
		}
	}
	tables, err := files.tables(cmd)
	if err != nil {
		return nil, nil, err
	}
	log, err := logs.Open(tables[0].File, tables[0].columns)
	if err != nil {
		return nil, nil, err
	}
	b, err := build(log.Spec())
	if err != nil {
		_ = log.Close()
		if learned && files.robot() == nil {
			err = fmt.Errorf("%w, or give the --channels and --actions that fit was given", err)
		}
		return nil, nil, err
	}
	return log, b, nil
}

// unusedBeliefNote tells of a robot file's belief that is not filter's default.
func unusedBeliefNote(robot *control.Config) []string {
	if robot == nil || robot.Belief.Model == "" || robot.Belief.Model == belief.Kinematic {
		return nil
	}
	return []string{"this runs the kinematic belief, and not the robot file's: for that, give --belief " + robot.Belief.Model}
}

func filterNotes(s *estimate.Summary) (notes []string) {
	if len(s.Unread) > 0 {
		notes = append(notes, "these have no valid reading, so their cells are empty: "+strings.Join(s.Unread, ", "))
	}
	if s.Diverged > 0 {
		notes = append(notes, fmt.Sprintf(
			"the learned model did not fit %d of %d rows, which have the kinematic estimate", s.Diverged, s.Rows))
	}
	return notes
}

// checkFilterOutputs refuses outputs that could not be written, or that would replace an input.
func checkFilterOutputs(table, plot string, inputs ...string) error {
	if err := output.Check(table, inputs...); err != nil {
		return err
	}
	if plot == "" {
		return nil
	}
	if output.SameFile(table, plot) {
		return fmt.Errorf("-o and --plot are both %s", plot)
	}
	return figure.CheckPath(plot, inputs...)
}
