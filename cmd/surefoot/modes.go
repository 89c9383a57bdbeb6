package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/modes"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/internal/output"
)

func modesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "modes fit|filter|group",
		Short: "Find the hidden modes behind switches and status codes",
		Long: `Find the hidden modes, such as gripping or slipping, behind switches and status codes.
A log is a table whose rows are steps in order: a reading, the action then taken, and its
reward. Cells may be words.`,
		Example: "  surefoot modes fit log.csv --states 2 --reading contact --action grip --reward ok -o modes.json\n" +
			"  surefoot modes filter modes.json log.csv -o out.csv\n" +
			"  surefoot modes group events.csv --reading code --action recovery --reward ok -o groups.json",
	}
	addSubcommands(cmd, modesFitCommand(), modesFilterCommand(), modesGroupCommand())
	return cmd
}

func modesFitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fit LOG... --states N --reading COL --action COL --reward COL -o FILE",
		Short: "Learn the modes from a log in which the actions were varied at random",
		Args:  cobra.MinimumNArgs(1),
	}
	flags := addLearningFlags(cmd)
	states := cmd.Flags().Int("states", 0, "how many modes there are")
	cobra.CheckErr(cmd.MarkFlagRequired("states"))
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if *states < 2 || *states > modes.MaxModes {
			return usageError{fmt.Errorf("--states must be from 2 to %d, not %d", modes.MaxModes, *states)}
		}
		return flags.withLog(cmd, paths, func(log modes.Log) error {
			fitted, err := modes.Fit(cmd.Context(), log, *states)
			if err != nil {
				return err
			}
			if err := modes.Write(*flags.out, fitted); err != nil {
				return err
			}
			return printResult(cmd, fitted, formatModes(*flags.out, fitted))
		})
	}
	return cmd
}

func modesFilterCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "filter FILE LOG -o OUT.csv",
		Short: "Give each mode's chance, and a suggested action, for each row of a log",
		Long: `Give each mode's chance, and a suggested action, for each row of a log.
FILE is from modes fit. The columns have the names that they had there, unless flags give others.`,
		Args: cobra.ExactArgs(2),
	}
	flags := addStepFlags(cmd, "the CSV `file` to write")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := output.Check(*flags.out, args[0]); err != nil {
			return usageError{err}
		}
		fitted, err := modes.Read(args[0])
		if err != nil {
			return err
		}
		return flags.withLog(cmd, args[1:], func(log modes.Log) error {
			rows := 0
			err := output.Write(*flags.out, func(w io.Writer) (err error) {
				rows, err = fitted.Filter(cmd.Context(), log, w)
				return err
			})
			if err != nil {
				return err
			}
			return printResult(cmd, map[string]int{"rows": rows}, fmt.Sprintf("wrote %s: %d rows", *flags.out, rows))
		})
	}
	return cmd
}

func modesGroupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "group LOG... --reading COL --action COL --reward COL -o FILE",
		Short: "Find which readings behave alike, and the best action for each group",
		Args:  cobra.MinimumNArgs(1),
	}
	flags := addLearningFlags(cmd)
	method := cmd.Flags().String("method", "counts", "counts tests every pair of readings, and spectral those that SL-UCRL proposes")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if *method != "counts" && *method != "spectral" {
			return usageError{fmt.Errorf("--method must be counts or spectral, not %q", *method)}
		}
		return flags.withLog(cmd, paths, func(log modes.Log) error {
			grouped, err := modes.FindGroups(cmd.Context(), log, *method == "spectral")
			if err != nil {
				return err
			}
			if err := modes.Write(*flags.out, grouped); err != nil {
				return err
			}
			return printResult(cmd, grouped, formatGroups(*flags.out, grouped))
		})
	}
	return cmd
}

// stepFlags say how to read a log of steps, and where the result goes.
type stepFlags struct {
	columns modes.Columns
	decimal string
	worth   map[string]string
	out     *string
}

func addStepFlags(cmd *cobra.Command, outputUsage string) *stepFlags {
	f := &stepFlags{out: requiredString(cmd, "output", "o", outputUsage)}
	flags := cmd.Flags()
	flags.StringSliceVar(&f.columns.Reading, "reading", nil, "the `column` of switches or codes, or several that are read as one")
	flags.StringVar(&f.columns.Action, "action", "", "the `column` of the action that was taken after the reading")
	flags.StringVar(&f.columns.Reward, "reward", "", "the `column` of how well that went; higher is better")
	addEpisodeFlag(cmd, &f.columns.Episode)
	addDecimalFlag(cmd, &f.decimal)
	addJSONFlag(cmd)
	return f
}

func addLearningFlags(cmd *cobra.Command) *stepFlags {
	f := addStepFlags(cmd, "the JSON `file` to write")
	cmd.Flags().StringToStringVar(&f.worth, "worth", nil, "the values of rewards that are words, as `WORD=NUMBER`,...")
	for _, name := range []string{"reading", "action", "reward"} {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	return f
}

// withLog checks the flags, and calls use with the logs as CSV files that can be read twice.
func (f *stepFlags) withLog(cmd *cobra.Command, paths []string, use func(modes.Log) error) error {
	log, err := f.parse(cmd)
	if err == nil {
		err = output.Check(*f.out, paths...)
	}
	if err != nil {
		return usageError{err}
	}
	if err := checkNotARecording(*f.out); err != nil {
		return err
	}
	for i, path := range paths {
		if slices.ContainsFunc(paths[:i], func(earlier string) bool { return output.SameFile(earlier, path) }) {
			return usageError{fmt.Errorf("the log %s is named twice", path)}
		}
	}
	files, err := gather(cmd, paths, allEvents)
	if err != nil {
		return err
	}
	defer files.removeConverted()
	for _, file := range files.logs {
		if file.Format.Messages != nil {
			return fmt.Errorf("%s is a log of messages (%s), and this needs a table with a row for each step", file.Name, file.Format.Name)
		}
		log.Files = append(log.Files, file.File)
	}
	return use(log)
}

func (f *stepFlags) parse(cmd *cobra.Command) (log modes.Log, err error) {
	log = modes.Log{Columns: f.columns, Worth: map[string]float64{}, Warn: warner(cmd)}
	for word, value := range f.worth {
		worth, err := strconv.ParseFloat(value, 64)
		if err != nil || !(math.Abs(worth) <= math.MaxFloat32) {
			return log, fmt.Errorf("--worth needs a number within ±3.4e38 for %q, not %q", word, value)
		}
		word, err = logs.Spell(word)
		if err != nil {
			return log, fmt.Errorf("--worth: %w", err)
		}
		log.Worth[word] = worth
	}
	log.Decimal, err = decimalMark(f.decimal)
	return log, err
}
