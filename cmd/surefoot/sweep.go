package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/train/sweep"
)

func sweepCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sweep TASK.yaml --out FOLDER --vary KEY=A,B",
		Short: "Train many settings and seeds, on one machine or many, and rank them",
		Example: "  surefoot sweep task.yaml --out grid --vary ppo.learning_rate=0.001,0.003 --vary network.hidden=[32],[64,64]\n" +
			"  surefoot sweep task.yaml --out search --random 20 --vary ppo.learning_rate=log:1e-4..1e-2",
		Args: cobra.ExactArgs(1),
	}
	var plan sweep.Plan
	var o sweep.Options
	flags := cmd.Flags()
	out, sets := requiredString(cmd, "out", "o", "the sweep's `folder`; the same command resumes it"), addSetFlag(cmd)
	flags.StringArrayVar(&plan.Vary, "vary", nil, "a key's values, as `KEY=A,B,C`, KEY=LOW..HIGH or KEY=log:LOW..HIGH")
	flags.IntVar(&plan.Random, "random", 0, "draw this many settings (default: the whole grid)")
	flags.IntVar(&plan.Seeds, "seeds", 3, "the runs of each setting")
	flags.IntVar(&plan.Episodes, "episodes", 100, "the episodes that score a run")
	flags.IntVar(&o.Jobs, "jobs", 0, "the runs to train here at once (default: one for each core, or none with --server)")
	flags.StringVar(&o.Listen, "listen", "", "let workers join the embedded server at this `HOST:PORT`")
	server := addServerFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("server", "listen")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if o.Server, err = server(); err != nil {
			return err
		}
		if !flags.Changed("jobs") && o.Server.URL == "" {
			o.Jobs = runtime.GOMAXPROCS(0)
		}
		if o.Jobs == 0 {
			cmd.PrintErrln("Runs wait for `surefoot worker`, with --allow-external if the task starts a program.")
		}
		plan.Task, plan.Sets = args[0], *sets
		o.Warn = warner(cmd)
		o.Progress = func(ended, runs int) { cmd.PrintErrf("%d of %d runs\n", ended, runs) }
		r, err := sweep.Run(cmd.Context(), plan, *out, o)
		if err == nil {
			err = report(cmd, r, tellSweep(r))
		}
		if err == nil && len(r.Failures) > 0 {
			err = fmt.Errorf("%d runs failed; the same command tries them again", len(r.Failures))
		}
		return err
	}
	return cmd
}

func tellSweep(r sweep.Result) string {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "rank\treturn\t95% interval\truns\tcatastrophes\tsettings")
	for i, row := range r.Ranking {
		interval := "-"
		if row.Margin != nil {
			interval = fmt.Sprintf("%.4g to %.4g", row.Mean-*row.Margin, row.Mean+*row.Margin)
		}
		fmt.Fprintf(table, "%d\t%.4g\t%s\t%d\t%d\t%s\n", i+1, row.Mean, interval, len(row.Runs), row.Catastrophes, printable(strings.Join(row.Settings, " ")))
	}
	_ = table.Flush() // a Builder cannot fail
	for _, f := range r.Failures {
		fmt.Fprintln(&b, printable(fmt.Sprintf("failed: %s %v: %s", f.Run, f.Settings, f.Error)))
	}
	if r.Best != "" {
		fmt.Fprintf(&b, "Next: surefoot export %s -o policy.onnx\n", r.Best)
	}
	return b.String()
}

func workerCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "worker --server URL",
		Short:   "Train the runs that sweeps queue on a NATS server, until Ctrl-C",
		Example: "  surefoot worker --server nats://127.0.0.1:4222 --threads 4",
		Args:    cobra.NoArgs,
	}
	var w sweep.Worker
	threads := cmd.Flags().Int("threads", 0, "the most cores to use, with a run on each (default: all)")
	cmd.Flags().BoolVar(&w.AllowExternal, "allow-external", false, "let jobs start simulators: whoever can reach the queue can then run any program here")
	server := addServerFlags(cmd)
	cobra.CheckErr(cmd.MarkFlagRequired("server"))
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s, err := server()
		if err != nil {
			return err
		}
		if *threads < 0 || *threads > 1024 || s.URL == "" {
			return usageError{errors.New("--server must name a server, and --threads be from 1 to 1024")}
		}
		runtime.GOMAXPROCS(*threads) // zero changes nothing
		w.Jobs, w.Log = runtime.GOMAXPROCS(0), slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		return w.Serve(cmd.Context(), s)
	}
	return cmd
}

func addServerFlags(cmd *cobra.Command) func() (sweep.Server, error) {
	var s sweep.Server
	cmd.Flags().StringVar(&s.URL, "server", "", "the `URL` of a NATS server with JetStream")
	cmd.Flags().StringVar(&s.Credentials, "creds", "", "a NATS credentials `file`")
	path := cmd.Flags().String("token-file", "", "the `file` that holds the server's token")
	return func() (sweep.Server, error) {
		if *path == "" {
			return s, nil
		}
		token, err := os.ReadFile(*path)
		if s.Token = strings.TrimSpace(string(token)); err == nil && s.Token == "" {
			err = fmt.Errorf("%s holds no token", *path)
		}
		return s, err
	}
}
