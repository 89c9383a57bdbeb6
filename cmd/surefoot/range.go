package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"
	"github.com/surefoot-robotics/surefoot/internal/logs/join"
	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/train"
	"github.com/surefoot-robotics/surefoot/train/temporal"
)

type rangeFlags struct {
	source columnFlags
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
	f := rangeFlags{sets: addSetFlag(cmd)}
	flags := cmd.Flags()
	flags.StringVarP(&f.task, "task", "t", "", "the task `file` to play")
	f.source.addTopicsFlag(cmd)
	f.source.addMessagesFlag(cmd)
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
		if err := printResult(cmd, r, formatRange(r)); err != nil {
			return err
		}
		if f.plot == "" {
			return nil
		}
		return rangeFigure(r).Save(f.plot)
	}
	return cmd
}

// parse moves --state into the options, and refuses flags that do not go together.
func (f *rangeFlags) parse(logs []string) error {
	for _, pair := range f.state {
		in, out, _ := strings.Cut(pair, "=")
		if in == "" || out == "" {
			return fmt.Errorf("--state takes IN=OUT, such as h_in=h_out, not %q", pair)
		}
		f.State = append(f.State, policy.State{Input: in, Output: out})
	}
	if err := f.Check(); err != nil {
		return fmt.Errorf("--%w", err) // it begins with the option's name
	}
	switch {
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

// measure takes the policy's inputs from a task, from a robot's logs, or else from noise.
func (f *rangeFlags) measure(cmd *cobra.Command, model string, logs []string) (temporal.Result, error) {
	if f.task != "" {
		task, err := train.LoadTaskAndWarn(f.task, *f.sets, warner(cmd))
		if err != nil {
			return temporal.Result{}, err
		}
		return temporal.OnTask(cmd.Context(), model, task.Sim, f.Options)
	}
	if f.config == "" {
		return temporal.OnNoise(cmd.Context(), model, f.Options)
	}
	cfg, err := loadRobot(cmd, f.config)
	if err != nil {
		return temporal.Result{}, err
	}
	if len(logs) == 0 {
		return temporal.OnRobot(cmd.Context(), model, cfg.Config, nil, f.Options)
	}
	files := logFiles{Request: join.Request{Robot: &cfg, Topics: f.source.topics, Messages: f.source.messages}}
	files.Spec = cfg.BeliefSpec()
	files.Time = "time"
	files.GuessTime = true
	files.NumberedActions = true
	if err := f.source.checkTopics(&cfg); err != nil {
		return temporal.Result{}, usageError{err}
	}
	files.gathered, err = gather(cmd, logs, filePerActiveStretch)
	if err != nil {
		return temporal.Result{}, err
	}
	defer files.removeConverted()
	if len(files.logs) == 0 {
		return temporal.Result{}, errors.New("the robot was never active in these recordings")
	}
	tables, err := files.tables(cmd)
	if err != nil {
		return temporal.Result{}, err
	}
	var paths, renames []string
	for _, table := range tables {
		paths = append(paths, table.Path)
		renames = append(renames, table.Path, table.Name)
	}
	result, err := temporal.OnRobot(cmd.Context(), model, cfg.Config, paths, f.Options)
	if err != nil && cmd.Context().Err() == nil { // it may name a temporary file
		err = errors.New(strings.NewReplacer(renames...).Replace(err.Error()))
	}
	return result, err
}

func formatRange(r temporal.Result) string {
	var b strings.Builder
	writeSteps := func(name string, steps float64, s temporal.Spread) {
		fmt.Fprintf(&b, "%-15s %.2f steps (by sequence: %.2f ± %.2f, from %.2f to %.2f)\n",
			name, steps, s.Mean, s.Std, s.Min, s.Max)
	}
	writeSteps("temporal range", r.TemporalRange, r.RangeSpread)
	writeSteps("mean lag", r.MeanLag, r.LagSpread)
	fmt.Fprintf(&b, "window          %d\n", r.Window)
	fmt.Fprintf(&b, "sequences       %d of up to %d steps, %s aggregation\n", r.Episodes, r.Horizon, r.Aggregate)
	fmt.Fprintf(&b, "Jacobians       %s", r.Jacobians)
	if r.CheckError != nil {
		fmt.Fprintf(&b, ", within %.1e of central differences", *r.CheckError)
	}
	if r.ProxyFit != nil {
		fmt.Fprintf(&b, "\nproxy           a LEM that explains %.0f%% of the outputs' variance", *r.ProxyFit*100)
	}
	b.WriteString("\n\n")
	table := newTable(&b)
	fmt.Fprintln(table, "channel\tshare\trange\tmean lag")
	for _, c := range r.Channels {
		fmt.Fprintf(table, "%s\t%.0f%%\t%.2f\t%.2f\n", text.Printable(c.Name), 100*c.Share, c.TemporalRange, c.MeanLag)
	}
	_ = table.Flush() // a Builder cannot fail
	return b.String()
}

// rangeFigure draws the influence at each lag, with the channels that have the most, and the weights.
func rangeFigure(r temporal.Result) figure.Figure {
	const mostChannels = 5 // more would repeat a colour
	lags := make([]float64, r.Horizon)
	for l := range lags {
		lags[l] = float64(l)
	}
	profile := figure.Panel{
		Title:  fmt.Sprintf("Mean lag %.2f", r.MeanLag),
		XLabel: "steps before the output",
		YLabel: "mean Jacobian norm",
		Series: []figure.Series{{Name: "all inputs", X: lags, Y: r.Profile}},
	}
	if len(r.Channels) > 1 { // a lone channel would repeat the line for all inputs
		channels := slices.Clone(r.Channels)
		slices.SortStableFunc(channels, func(a, b temporal.ChannelRange) int { return cmp.Compare(b.Share, a.Share) })
		for _, c := range channels[:min(len(channels), mostChannels)] {
			profile.Series = append(profile.Series, figure.Series{Name: text.Printable(c.Name), X: lags, Y: c.Profile})
		}
	}
	weights := figure.Panel{
		Title:  fmt.Sprintf("Temporal Range %.2f", r.TemporalRange),
		XLabel: "steps before the sequence's end",
		YLabel: "weight",
		Series: []figure.Series{{X: lags[1:], Y: r.Weights[1:]}},
	}
	return figure.Figure{Panels: []figure.Panel{profile, weights}}
}
