package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/train"
	"github.com/surefoot-robotics/surefoot/train/temporal"
)

type rangeFlags struct {
	temporal.Options
	task, config, plot string
	state              []string
	sets               *[]string
}

func rangeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "range POLICY.onnx [--task TASK.yaml | --config ROBOT.yaml [LOG...]]",
		Short: "Measure how far back a policy looks",
		Long: `Measure how far back a policy with recurrent state or stacked history looks:
on rollouts of a task, on a robot's logs, or else on standard-normal inputs.`,
		Example: "  surefoot range policy.onnx --task cartpole.yaml --plot profile.png\n" +
			"  surefoot range walk.onnx --config g1.yaml walk.csv\n" +
			"  surefoot range theirs.onnx --state buffer=next_buffer",
		Args: cobra.MinimumNArgs(1),
	}
	f, flags := rangeFlags{sets: addSetFlag(cmd)}, cmd.Flags()
	flags.StringVarP(&f.task, "task", "t", "", "the task `file` to play")
	flags.StringVarP(&f.config, "config", "c", "", "the robot `file`, which wires the policy and names the logs' columns")
	flags.IntVar(&f.Horizon, "horizon", 32, "the `steps` in a sequence")
	flags.IntVar(&f.Episodes, "episodes", 8, "how many sequences to measure")
	flags.StringVar(&f.Aggregate, "aggregate", "mean", "mean or max, over an input's influences on later outputs")
	flags.Uint64Var(&f.Seed, "seed", 0, "fixes the sequences")
	flags.BoolVar(&f.Proxy, "proxy", false, "measure a LEM that imitates the policy, even if it has gradients")
	flags.StringArrayVar(&f.state, "state", nil, "an input that takes an output of the step before, as `IN=OUT`")
	flags.StringVar(&f.Output, "output", "", "the `name` of the output to measure (default: the action)")
	flags.StringVar(&f.plot, "plot", "", "draw the profile to this PNG or SVG `file`")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := f.parse(args[1:]); err != nil {
			return usageError{err}
		}
		r, err := f.measure(cmd, args[0], args[1:])
		if err != nil {
			return err
		}
		warn(cmd, r.Notes)
		if err := report(cmd, r, tellRange(r)); err != nil || f.plot == "" {
			return err
		}
		return rangeFigure(r).Save(f.plot)
	}
	return cmd
}

func (f *rangeFlags) parse(logs []string) error {
	for _, pair := range f.state {
		in, out, _ := strings.Cut(pair, "=")
		if in == "" || out == "" {
			return fmt.Errorf("--state takes IN=OUT, such as h_in=h_out, not %q", pair)
		}
		f.State = append(f.State, policy.State{Input: in, Output: out})
	}
	switch err := f.Check(); {
	case err != nil:
		return fmt.Errorf("--%w", err)
	case f.Horizon == 0 || f.Episodes == 0:
		return errors.New("--horizon and --episodes cannot be 0")
	case f.task != "" && f.config != "":
		return errors.New("give --task or --config, not both")
	case len(logs) > 0 && f.config == "":
		return errors.New("logs need --config ROBOT.yaml, to name their columns")
	case len(*f.sets) > 0 && f.task == "":
		return errors.New("--set needs --task")
	case f.plot != "":
		return figure.CheckPath(f.plot)
	}
	return nil
}

func (f *rangeFlags) measure(cmd *cobra.Command, model string, logs []string) (r temporal.Result, _ error) {
	if f.task != "" {
		task, err := train.LoadTaskAndWarn(f.task, *f.sets, warner(cmd))
		if err != nil {
			return r, err
		}
		return temporal.OnTask(cmd.Context(), model, task.Sim, f.Options)
	}
	if f.config == "" {
		return temporal.OnNoise(cmd.Context(), model, f.Options)
	}
	cfg, err := loadRobot(cmd, f.config)
	if err != nil {
		return r, err
	}
	dir, err := os.MkdirTemp("", "surefoot-logs-")
	if err != nil {
		return r, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	tables, _, err := asTables(cmd, logs, dir, true)
	if err != nil {
		return r, err
	}
	if len(tables) == 0 && len(logs) > 0 {
		return r, errors.New("the robot was never active in these recordings")
	}
	return temporal.OnRobot(cmd.Context(), model, cfg.Config, tables, f.Options)
}

func tellRange(r temporal.Result) string {
	var text strings.Builder
	for _, line := range []struct {
		name  string
		value float64
		temporal.Spread
	}{{"temporal range", r.TemporalRange, r.RangeSpread}, {"mean lag", r.MeanLag, r.LagSpread}} {
		fmt.Fprintf(&text, "%-15s %.2f steps (by sequence: %.2f ± %.2f, from %.2f to %.2f)\n", line.name, line.value, line.Mean, line.Std, line.Min, line.Max)
	}
	fmt.Fprintf(&text, "window          %d\nsequences       %d of up to %d steps, %s aggregation\nJacobians       %s", r.Window, r.Episodes, r.Horizon, r.Aggregate, r.Jacobians)
	if r.CheckError != nil {
		fmt.Fprintf(&text, ", within %.1e of central differences", *r.CheckError)
	}
	if r.ProxyFit != nil {
		fmt.Fprintf(&text, "\nproxy           a LEM that explains %.0f%% of the outputs' variance", 100**r.ProxyFit)
	}
	text.WriteString("\n\n")
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(table, "channel\tshare\trange\tmean lag")
	for _, c := range r.Channels {
		_, _ = fmt.Fprintf(table, "%s\t%.0f%%\t%.2f\t%.2f\n", printable(c.Name), 100*c.Share, c.TemporalRange, c.MeanLag)
	}
	_ = table.Flush() // a strings.Builder takes every write
	return text.String()
}

func rangeFigure(r temporal.Result) figure.Figure {
	const mostChannels = 5 // more would repeat a colour
	lags := make([]float64, r.Horizon)
	for l := range lags {
		lags[l] = float64(l)
	}
	profile := figure.Panel{
		Title: fmt.Sprintf("Mean lag %.2f", r.MeanLag), XLabel: "steps before the output", YLabel: "mean Jacobian norm",
		Series: []figure.Series{{Name: "all inputs", X: lags, Y: r.Profile}},
	}
	channels := slices.Clone(r.Channels)
	slices.SortStableFunc(channels, func(a, b temporal.Channel) int { return cmp.Compare(b.Share, a.Share) })
	for i := 0; i < min(len(channels), mostChannels) && len(channels) > 1; i++ {
		profile.Series = append(profile.Series, figure.Series{Name: printable(channels[i].Name), X: lags, Y: channels[i].Profile})
	}
	weights := figure.Panel{
		Title: fmt.Sprintf("Temporal Range %.2f", r.TemporalRange), XLabel: "steps before the sequence's end", YLabel: "weight",
		Series: []figure.Series{{X: lags[1:], Y: r.Weights[1:]}},
	}
	return figure.Figure{Panels: []figure.Panel{profile, weights}}
}
