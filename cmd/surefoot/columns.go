package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

type columnFlags struct {
	config, time, unit, decimal      string
	channels, actions, angles, rates []string
	period                           time.Duration
}

// logFiles are CSV logs, and what to read from them.
type logFiles struct {
	logs.Columns
	paths []string
}

// addColumnFlags adds the flags that say what to read from a log. It returns what
// calls use with the logs that paths name. Recordings become CSV files for that
// call, with episodes one for each stretch in which the robot was active.
func addColumnFlags(cmd *cobra.Command, episodes bool) func(paths []string, use func(logFiles) error) error {
	var f columnFlags
	flags := cmd.Flags()
	flags.StringVarP(&f.config, "config", "c", "", "the robot `file`, whose channels name the columns")
	flags.StringVar(&f.time, "time", "time", "the time `column`; '' for rows that are one --period apart")
	flags.StringSliceVar(&f.channels, "channels", nil, "the `columns` of readings, without a robot file")
	flags.StringSliceVar(&f.actions, "actions", nil, "the `columns` of commands")
	flags.StringSliceVar(&f.angles, "angles", nil, "the `channels` that are radians and wrap")
	flags.StringSliceVar(&f.rates, "rates", nil, "channels that are another's time derivative, as `RATE=OF`")
	flags.DurationVar(&f.period, "period", 0, "the time from row to row, such as 20ms (default: worked out)")
	flags.StringVar(&f.unit, "time-unit", "", "the `unit` of the time column: s, ms, us or ns (default: worked out)")
	flags.StringVar(&f.decimal, "decimal", "", "the decimal `mark`: point or comma (default: worked out)")
	return func(paths []string, use func(logFiles) error) error {
		dir, err := os.MkdirTemp("", "surefoot-logs-")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(dir) }()
		tables, recorded, err := asTables(cmd, paths, dir, episodes)
		if err != nil {
			return err
		}
		columns, err := f.resolve(cmd, tables, recorded)
		if err != nil {
			return err
		}
		return use(logFiles{columns, tables})
	}
}

// resolve takes the channels from the flags, the robot file, or else a recording's
// config. With either config, the actions are counted in the first log.
func (f columnFlags) resolve(cmd *cobra.Command, paths []string, robot *control.Config) (logs.Columns, error) {
	if len(f.channels) > 0 {
		robot = nil
	}
	columns, err := f.columns(f.config != "" || robot != nil)
	if err != nil {
		return columns, usageError{err}
	}
	if f.config != "" {
		cfg, err := loadRobot(cmd, f.config)
		if err != nil {
			return columns, err
		}
		if robot = &cfg.Config; robot.Check() != nil {
			return columns, fmt.Errorf("%s: %w", f.config, robot.Check())
		}
	}
	if robot == nil {
		return columns, nil
	}
	columns.Spec, columns.NumberedActions = robot.BeliefSpec(), len(f.actions) == 0
	if columns.Spec.Actions = len(f.actions); columns.NumberedActions {
		columns.Spec.Actions = countActions(paths, columns)
	}
	return columns, nil
}

// countActions leaves a bad log's error to whoever reads it, and does not drain a pipe.
func countActions(paths []string, columns logs.Columns) int {
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			continue
		}
		if log, err := logs.Open(path, columns); err == nil {
			_ = log.Close()
			return log.Spec().Actions
		}
	}
	return 0
}

func (f columnFlags) columns(hasRobot bool) (logs.Columns, error) {
	c := logs.Columns{
		Time: strings.TrimSpace(f.time), Actions: trimmed(f.actions), Period: f.period, Unit: logs.Units[f.unit],
		Decimal: map[string]byte{"point": '.', ".": '.', "comma": ',', ",": ','}[f.decimal],
	}
	switch {
	case f.unit != "" && c.Unit == 0:
		return c, fmt.Errorf("--time-unit must be s, ms, us or ns, not %q", f.unit)
	case f.decimal != "" && c.Decimal == 0:
		return c, fmt.Errorf("--decimal must be point or comma, not %q", f.decimal)
	case f.period != 0 && (f.period < logs.MinPeriod || f.period > logs.MaxPeriod):
		return c, fmt.Errorf("--period must be from %v to %v", logs.MinPeriod, logs.MaxPeriod)
	case hasRobot && len(f.channels)+len(f.angles)+len(f.rates) > 0:
		return c, errors.New("the robot file describes the channels: leave out --channels, --angles and --rates, or --config")
	case hasRobot:
		return c, nil
	case len(f.channels) == 0:
		return c, errors.New("name the columns: give --config ROBOT.yaml, or --time NAME --channels A,B")
	}
	names := trimmed(f.channels)
	all := slices.Concat([]string{c.Time}, names, c.Actions)
	for i, name := range all {
		if i > 0 && name == "" {
			return c, errors.New("--channels or --actions has an empty name")
		} else if slices.Contains(all[:i], name) {
			return c, fmt.Errorf("the column %q is named twice among --time, --channels and --actions", name)
		}
	}
	channels, err := f.describe(names)
	c.Spec = belief.Spec{Channels: channels, Actions: len(c.Actions)}
	return c, err
}

// describe returns the named channels, with --angles and --rates applied.
func (f columnFlags) describe(names []string) ([]belief.Channel, error) {
	channels := make([]belief.Channel, len(names))
	for i, name := range names {
		channels[i] = belief.Channel{Name: name, Size: 1}
	}
	unknown := func(flag, name string) error {
		return fmt.Errorf("%s: %q is not one of --channels; %s", flag, name, text.Suggest(name, names))
	}
	for _, name := range trimmed(f.angles) {
		i := slices.Index(names, name)
		if i < 0 {
			return nil, unknown("--angles", name)
		}
		channels[i].Kind = "radians"
	}
	for _, pair := range f.rates {
		both := trimmed(strings.SplitN(pair, "=", 2))
		if len(both) < 2 {
			return nil, fmt.Errorf("--rates takes RATE=OF, such as velocity=position, not %q", pair)
		}
		for _, name := range both {
			if !slices.Contains(names, name) {
				return nil, unknown("--rates", name)
			}
		}
		channels[slices.Index(names, both[0])].RateOf = both[1]
	}
	_, err := belief.New(belief.Hold, belief.Spec{Period: time.Second, Channels: channels})
	if bad, ok := errors.AsType[*belief.ChannelError](err); ok {
		err = fmt.Errorf("channel %q: %w", names[bad.Index], bad.Err)
	}
	return channels, err
}

func trimmed(names []string) []string {
	var out []string
	for _, name := range names {
		out = append(out, strings.TrimSpace(name))
	}
	return out
}
