package main

import (
	"fmt"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/train/sweep"
)

func sweepCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sweep TASK.yaml --out FOLDER --vary KEY=A,B",
		Short: "Train many settings and seeds, on one machine or many, and rank them",
		Example: "  surefoot sweep task.yaml --out grid --vary ppo.learning_rate=0.001,0.003" +
			" --vary network.hidden=[32],[64,64]\n" +
			"  surefoot sweep task.yaml --out search --random 20 --vary ppo.learning_rate=log:1e-4..1e-2",
		Args: cobra.ExactArgs(1),
	}
	var plan sweep.Plan
	var o sweep.Options
	flags := cmd.Flags()
	out := requiredString(cmd, "out", "o", "the sweep's `folder`; the same command resumes it")
	sets := addSetFlag(cmd)
	flags.StringArrayVar(&plan.Vary, "vary", nil, "a key's values, as `KEY=A,B,C`, KEY=LOW..HIGH or KEY=log:LOW..HIGH")
	flags.IntVar(&plan.Random, "random", 0, "draw this many settings (default: the whole grid)")
	flags.IntVar(&plan.Seeds, "seeds", 3, "the runs of each setting")
	flags.IntVar(&plan.Episodes, "episodes", 100, "the episodes that score a run")
	flags.IntVar(&o.Jobs, "jobs", 0,
		"the runs to train here at once (default: one for each core, or none with --server)")
	flags.StringVar(&o.Listen, "listen", "", "let workers join the embedded server at this `HOST:PORT`")
	server := addServerFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("server", "listen")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		o.Server, err = server.load()
		if err != nil {
			return err
		}
		if !flags.Changed("jobs") && o.Server.URL == "" {
			o.Jobs = runtime.GOMAXPROCS(0)
		}
		if o.Jobs == 0 {
			cmd.PrintErrln("Runs wait for `surefoot worker`, with --allow-external if the task starts a program.")
		}
		plan.Task = args[0]
		plan.Sets = *sets
		o.Warn = warner(cmd)
		o.Progress = func(ended, runs int) { cmd.PrintErrf("%d of %d runs\n", ended, runs) }
		r, err := sweep.Run(cmd.Context(), plan, *out, o)
		if err != nil {
			return err
		}
		if err := printResult(cmd, r, formatSweep(r)); err != nil {
			return err
		}
		if len(r.Failures) > 0 {
			return fmt.Errorf("%d runs failed; the same command tries them again", len(r.Failures))
		}
		return nil
	}
	return cmd
}

func formatSweep(r sweep.Result) string {
	var b strings.Builder
	table := newTable(&b)
	fmt.Fprintln(table, "rank\treturn\t95% interval\truns\tcatastrophes\tsettings")
	for i, row := range r.Ranking {
		interval := "-"
		if row.Margin != nil {
			interval = fmt.Sprintf("%.4g to %.4g", row.Mean-*row.Margin, row.Mean+*row.Margin)
		}
		settings := text.Printable(strings.Join(row.Settings, " "))
		fmt.Fprintf(table, "%d\t%.4g\t%s\t%d\t%d\t%s\n",
			i+1, row.Mean, interval, len(row.Runs), row.Catastrophes, settings)
	}
	_ = table.Flush() // a Builder cannot fail
	for _, f := range r.Failures {
		fmt.Fprintln(&b, text.Printable(fmt.Sprintf("failed: %s %v: %s", f.Run, f.Settings, f.Error)))
	}
	if r.Best != "" {
		fmt.Fprintf(&b, "Next: surefoot export %s -o policy.onnx\n", r.Best)
	}
	return b.String()
}
