package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/trials"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

func chooseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "choose next|tell|show --state FILE",
		Short: "Choose which policy or setting a fleet should try next",
		Long: `Choose which of some candidates, such as policies or gains, a fleet should try next,
from the scores of its trials so far. It prints a choice, and deploys nothing.
Any number of processes may share the state file.`,
		Example: "  surefoot choose next candidates.csv --state trials.json\n" +
			"  surefoot choose tell --state trials.json --trial 1 --score 0.82\n" +
			"  surefoot choose show --state trials.json",
	}
	addSubcommands(cmd, chooseNextCommand(), chooseTellCommand(), chooseShowCommand())
	return cmd
}

func addStateFlag(cmd *cobra.Command) *string {
	addJSONFlag(cmd)
	return requiredString(cmd, "state", "", "the `file` that holds the fleet's trials")
}

// chooseInputs are the flags with which next and show read their files.
type chooseInputs struct{ context, decimal string }

func addChooseInputs(cmd *cobra.Command) *chooseInputs {
	in := &chooseInputs{}
	cmd.Flags().StringVar(&in.context, "context", "", "a JSON `file` of the robot's own features, such as its payload")
	addDecimalFlag(cmd, &in.decimal)
	return in
}

// read returns nil for a file that was not named.
func (in *chooseInputs) read(cmd *cobra.Command, args []string) (candidates *logs.Named, robot trials.Context, err error) {
	mark, err := decimalMark(in.decimal)
	if err != nil {
		return nil, nil, usageError{err}
	}
	if in.context != "" {
		robot, err = trials.ReadContext(in.context)
	}
	if err != nil || len(args) == 0 {
		return nil, robot, err
	}
	table, err := logs.ReadNamed(args[0], mark)
	warn(cmd, table.Notes)
	return &table, robot, err
}

func chooseNextCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "next CANDIDATES.csv --state FILE",
		Short: "Start a trial, and print its number and its candidate",
		Long: `Start a trial, and print its number and its candidate. The table's first column is a
name, and the rest are features. --rank, --noise and --width stay as they were last given.`,
		Args: cobra.ExactArgs(1),
	}
	state := addStateFlag(cmd)
	inputs := addChooseInputs(cmd)
	flags := cmd.Flags()
	rank := flags.Int("rank", 0, "how many directions among long, redundant features matter (default: all)")
	noise := flags.Float64("noise", 0, "the standard deviation of one candidate's scores (default: half that of all scores)")
	width := flags.Float64("width", trials.DefaultSettings.Width, "scales the bounds: more explores for longer")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		candidates, robot, err := inputs.read(cmd, args)
		if err != nil {
			return err
		}
		var result struct {
			Trial  int    `json:"trial"`
			Choice string `json:"choice"`
		}
		err = trials.Change(cmd.Context(), *state, true, func(h *trials.History) (err error) {
			if flags.Changed("rank") {
				h.Settings.Rank = *rank
			}
			if flags.Changed("noise") {
				h.Settings.Noise = *noise
			}
			if flags.Changed("width") {
				h.Settings.Width = *width
			}
			result.Trial, err = h.Next(*candidates, robot)
			if err == nil {
				result.Choice = h.Trials[result.Trial-1].Choice
			}
			return err
		})
		if err != nil {
			return err
		}
		return printResult(cmd, result, fmt.Sprintf("trial %d: %s", result.Trial, text.Printable(result.Choice)))
	}
	return cmd
}

func chooseTellCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tell --state FILE --trial N --score X",
		Short: "Record a trial's score; higher is better",
		Args:  cobra.NoArgs,
	}
	state := addStateFlag(cmd)
	trial := requiredString(cmd, "trial", "", "the `number` that next gave")
	score := cmd.Flags().Float64("score", 0, "how well it went")
	cobra.CheckErr(cmd.MarkFlagRequired("score"))
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		number, err := strconv.Atoi(*trial) // a flag of integers would take 010 for 8
		if err != nil {
			return usageError{fmt.Errorf("--trial takes the number that next gave, not %q", *trial)}
		}
		var repeated bool
		err = trials.Change(cmd.Context(), *state, false, func(h *trials.History) (err error) {
			repeated, err = h.Tell(number, *score)
			return err
		})
		if err != nil {
			return err
		}
		message := fmt.Sprintf("trial %d scored %g", number, *score)
		if repeated {
			message += ", as was told before"
		}
		return printResult(cmd, map[string]any{"trial": number, "score": *score, "repeated": repeated}, message)
	}
	return cmd
}

func chooseShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show [CANDIDATES.csv] --state FILE",
		Short: "Show the estimate and the bound of each candidate, or of each that was tried",
		Args:  cobra.MaximumNArgs(1),
	}
	state := addStateFlag(cmd)
	inputs := addChooseInputs(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		candidates, robot, err := inputs.read(cmd, args)
		if err != nil {
			return err
		}
		h, err := trials.Read(*state)
		if err != nil {
			return err
		}
		report, err := h.Report(candidates, robot)
		if err != nil {
			return err
		}
		return printResult(cmd, report, formatTrials(report))
	}
	return cmd
}

func formatTrials(r trials.Report) string {
	var b strings.Builder
	table := newTable(&b)
	_, _ = fmt.Fprintln(table, "candidate\tscores\tmean\testimate\tupper bound")
	for _, c := range r.Candidates {
		mean := ""
		if c.Mean != nil {
			mean = fmt.Sprintf("%.5g", *c.Mean)
		}
		_, _ = fmt.Fprintf(table, "%s\t%d\t%s\t%.5g\t%.5g\n", text.Printable(c.Name), c.Scores, mean, c.Estimate, c.Upper)
	}
	_ = table.Flush()
	fmt.Fprintf(&b, "\ntrials: %d; awaited: %d; overdue: %d\n", r.Trials, len(r.Awaited), len(r.Overdue))
	switch {
	case r.GuardHolds == nil:
	case *r.GuardHolds:
		fmt.Fprintf(&b, "the guard holds: the scores fit a rank of %d\n", r.Settings.Rank)
	default:
		fmt.Fprintf(&b, "the guard has failed: the scores contradict a rank of %d, so it is ignored\n", r.Settings.Rank)
	}
	return b.String()
}
