package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/estimate"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/internal/output"
)

func filterCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "filter LOG -o OUT.csv (--config ROBOT.yaml | --time NAME --channels A,B)",
		Short: "Estimate a log's channels, row by row, through noise and holes",
		Example: "  surefoot filter walk.csv --config go1.yaml --belief belief.onnx -o clean.csv\n" +
			"  surefoot filter swing.csv --time t --channels angle,speed --rates speed=angle -o clean.csv --plot clean.png",
		Args: cobra.ExactArgs(1),
	}
	name := cmd.Flags().String("belief", belief.Kinematic, "hold, kinematic, or a `model` from surefoot fit")
	out := requiredString(cmd, "output", "o", "the CSV `file` to write")
	plot := cmd.Flags().String("plot", "", "also draw the estimates, to a .png or .svg `file`")
	withLogs := addColumnFlags(cmd, false)
	addJSONFlag(cmd)
	filter := func(files logFiles) error {
		log, b, err := openFilter(files.paths[0], *name, files.Columns)
		if err != nil {
			return err
		}
		defer func() { _ = log.Close() }()
		var summary *estimate.Summary
		err = output.Write(*out, func(w io.Writer) (err error) {
			summary, err = estimate.Run(cmd.Context(), log, files.Columns, b, w)
			return err
		})
		if err != nil {
			return err
		}
		notes := append(log.Notes(), filterNotes(summary)...)
		if *plot != "" {
			f, omitted := summary.Figure()
			if err := f.Save(*plot); err != nil {
				return err
			}
			if omitted > 0 {
				notes = append(notes, fmt.Sprintf("the plot shows the first %d values, and leaves out %d", len(f.Panels), omitted))
			}
		}
		warn(cmd, notes)
		return report(cmd, summary, fmt.Sprintf("wrote %s: %d rows at a period of %v; %d readings, %d holes filled, %d outliers, %d periods without a row",
			*out, summary.Rows, log.Spec().Period, summary.Readings, summary.Filled, summary.Outliers, summary.Skipped))
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		robot, _ := cmd.Flags().GetString("config")
		if err := checkFilterOutputs(*out, *plot, args[0], *name, robot); err != nil {
			return usageError{err}
		}
		return withLogs(args, filter)
	}
	return cmd
}

// openFilter opens a log and a belief for it.
func openFilter(path, name string, columns logs.Columns) (*logs.Reader, *belief.Belief, error) {
	build := func(spec belief.Spec) (*belief.Belief, error) { return belief.New(name, spec) }
	if name != belief.Hold && name != belief.Kinematic {
		model, err := belief.Load(name)
		if err != nil {
			return nil, nil, err
		}
		if build = model.New; columns.Spec.Period == 0 {
			columns.Spec.Period = model.Period()
		}
	}
	log, err := logs.Open(path, columns)
	if err != nil {
		return nil, nil, err
	}
	b, err := build(log.Spec())
	if err != nil {
		_ = log.Close()
		return nil, nil, err
	}
	return log, b, nil
}

func filterNotes(s *estimate.Summary) (notes []string) {
	if len(s.Unread) > 0 {
		notes = append(notes, "these have no valid reading, so their cells are empty: "+strings.Join(s.Unread, ", "))
	}
	if s.Diverged > 0 {
		notes = append(notes, fmt.Sprintf("the learned model did not fit %d of %d rows, which have the kinematic estimate", s.Diverged, s.Rows))
	}
	return notes
}

// checkFilterOutputs refuses outputs that could not be written, or that would replace an input.
func checkFilterOutputs(table, plot string, inputs ...string) error {
	if err := output.Check(table, inputs...); err != nil || plot == "" {
		return err
	}
	if output.SameFile(table, plot) {
		return fmt.Errorf("-o and --plot are both %s", plot)
	}
	return figure.CheckPath(plot, inputs...)
}
