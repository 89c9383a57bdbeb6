package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/internal/logs/join"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// columnFlags are the flags that say what to read from a log.
type columnFlags struct {
	config, time, unit, decimal, episode, messages string
	channels, actions, angles, rates, quaternions  []string
	topics                                         map[string]string
	period                                         time.Duration
}

// addSourceFlags adds those that say how to read a log, whatever is wanted of it.
func addSourceFlags(cmd *cobra.Command) *columnFlags {
	f := &columnFlags{}
	flags := cmd.Flags()
	flags.StringVar(&f.time, "time", "time",
		"the time `column`, or '' for rows one --period apart; for messages, a stamp such as header.stamp")
	flags.StringVar(&f.unit, "time-unit", "", "the `unit` of the time column: s, ms, us or ns (default: worked out)")
	flags.DurationVar(&f.period, "period", 0, "the time from row to row, such as 20ms (default: worked out)")
	addDecimalFlag(cmd, &f.decimal)
	addEpisodeFlag(cmd, &f.episode)
	f.addMessagesFlag(cmd)
	return f
}

func (f *columnFlags) addMessagesFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.messages, "messages", "", "a `folder` of .msg files, for types that a bag does not define")
}

func (f *columnFlags) addTopicsFlag(cmd *cobra.Command) {
	cmd.Flags().StringToStringVar(&f.topics, "topics", nil, "the log's names for the robot file's topics, as `OWN=LOGGED`")
}

// addChoiceFlags adds also those that choose the columns.
func addChoiceFlags(cmd *cobra.Command) *columnFlags {
	f := addSourceFlags(cmd)
	f.addTopicsFlag(cmd)
	flags := cmd.Flags()
	flags.StringVarP(&f.config, "config", "c", "", "the robot `file`, whose sensors and commands find the values")
	flags.StringSliceVar(&f.channels, "channels", nil, "the `columns` of readings, without a robot file; * is a wildcard")
	flags.StringSliceVar(&f.actions, "actions", nil, "the `columns` of commands")
	return f
}

// addColumnFlags adds also those that describe the channels to a belief.
func addColumnFlags(cmd *cobra.Command) *columnFlags {
	f := addChoiceFlags(cmd)
	flags := cmd.Flags()
	flags.StringSliceVar(&f.angles, "angles", nil, "the `channels` that are radians and wrap")
	flags.StringSliceVar(&f.rates, "rates", nil, "channels that are another's time derivative, as `RATE=OF`")
	flags.StringSliceVar(&f.quaternions, "quaternions", nil, "the `channels` that are quaternions, four for each")
	return f
}

// prepare gathers the logs, and works out the columns to read. Unless it fails, the caller
// must call removeConverted on the result.
func (f *columnFlags) prepare(cmd *cobra.Command, paths []string, split splitting) (files logFiles, err error) {
	files.Request, err = f.request(cmd)
	if err != nil {
		return files, usageError{err}
	}
	files.gathered, err = gather(cmd, paths, split)
	if err != nil {
		return files, err
	}
	if err := f.resolve(cmd, &files); err != nil {
		files.removeConverted()
		return files, err
	}
	return files, nil
}

// request checks the flags of addSourceFlags, and returns what they say.
func (f *columnFlags) request(cmd *cobra.Command) (join.Request, error) {
	mark, err := decimalMark(f.decimal)
	if err != nil {
		return join.Request{}, err
	}
	r := join.Request{Topics: f.topics, Messages: f.messages, Columns: logs.Columns{
		Time:      strings.TrimSpace(f.time),
		GuessTime: !cmd.Flags().Changed("time"),
		Episode:   strings.TrimSpace(f.episode),
		Period:    f.period,
		Unit:      logs.Units[f.unit],
		Decimal:   mark,
	}}
	switch {
	case f.unit != "" && r.Unit == 0:
		return r, fmt.Errorf("--time-unit must be s, ms, us or ns, not %q", f.unit)
	case f.period != 0 && (f.period < logs.MinPeriod || f.period > logs.MaxPeriod):
		return r, fmt.Errorf("--period must be from %v to %v", logs.MinPeriod, logs.MaxPeriod)
	}
	return r, nil
}

// resolve takes the channels from the flags, the robot file, or else a recording's config.
func (f *columnFlags) resolve(cmd *cobra.Command, files *logFiles) (err error) {
	hasRobot := f.config != "" || files.recorded != nil && len(f.channels) == 0
	switch {
	case hasRobot && len(f.channels)+len(f.angles)+len(f.rates)+len(f.quaternions) > 0:
		return usageError{errors.New("the robot file describes the channels: " +
			"leave out --channels, --angles, --rates and --quaternions, or --config")}
	case !hasRobot && len(f.channels)+len(f.quaternions) == 0:
		return usageError{errors.New(
			"name the columns: give --config ROBOT.yaml, or --channels A,B; surefoot inspect LOG lists them")}
	case f.config != "":
		cfg, err := daemon.LoadSensors(f.config)
		if err != nil {
			return err
		}
		warn(cmd, cfg.Warnings())
		files.Robot = &cfg
	case hasRobot:
		files.Robot = &daemon.Config{Config: *files.recorded}
	}
	if err := f.checkTopics(files.Robot); err != nil {
		return usageError{err}
	}
	named, err := f.expand(cmd, files)
	if err != nil {
		return err
	}
	files.Actions = named.actions
	if hasRobot {
		files.Spec = files.robot().BeliefSpec()
		files.NumberedActions = len(files.Actions) == 0
		files.Names = columnsByPath(files.robot(), files.logs)
	} else if err := named.describe(&files.Columns); err != nil {
		return usageError{err}
	}
	files.Spec.Actions = len(files.Actions)
	return nil
}

func (f *columnFlags) checkTopics(robot *daemon.Config) error {
	if robot == nil && len(f.topics) > 0 {
		return errors.New("--topics renames a robot file's topics, so it needs --config")
	}
	for own := range f.topics {
		known := append(control.Topics(robot.Sensors), robot.Action.Topic, robot.DDS.Command)
		for _, sensor := range robot.Sensors {
			known = append(known, sensor.DDS)
		}
		known = slices.DeleteFunc(known, func(topic string) bool { return topic == "" })
		if !slices.Contains(known, own) {
			return fmt.Errorf("--topics: the robot file has no topic %q; %s", own, text.Suggest(own, known))
		}
	}
	return nil
}

// columnsByPath finds the channels that the first log, if it is a table, has under their paths and not
// their names, as in observation.state.2. Those that the robot file converts are not, lest they be misread.
func columnsByPath(robot *control.Config, all []join.Log) map[string][]string {
	if len(all) == 0 || all[0].Format.Messages != nil || !all[0].IsRegular() {
		return nil
	}
	header, _ := logs.Names(all[0].Path) // whoever reads the log reports what is wrong
	found := map[string][]string{}
	for _, sensor := range robot.Sensors {
		for _, c := range sensor.Channels {
			isConverted := len(c.Scale)+len(c.Offset)+len(c.Mount)+len(c.Wrap)+len(c.Names)+len(c.Unpack) > 0
			if isConverted || c.Setpoint || logs.Find(header, c.Label(0)) != "" {
				continue
			}
			var names []string
			for k := range c.Len() {
				index := k
				if k < len(c.Index) {
					index = c.Index[k]
				}
				names = append(names, fmt.Sprint(cmp.Or(c.Path, c.Name), ".", index))
			}
			if slices.Contains(header, names[0]) {
				found[c.Name] = names
			}
		}
	}
	return found
}
