package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/internal/recording/replay"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

func replayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay RECORDING...",
		Short: "Run a recording through the controller again",
		Long: `Run recordings, or folders of them, through the controller again.

As recorded, the commands must come out exactly the same, or the exit status is 1.
With another policy, belief or robot file, it shows how far they differ.`,
		Args: cobra.MinimumNArgs(1),
	}
	var changes replay.Changes
	cmd.Flags().StringVar(&changes.Policy, "policy", "", "another policy's `file`")
	cmd.Flags().StringVar(&changes.Belief, "belief", "", "hold, kinematic, or a `model` from surefoot fit")
	path := cmd.Flags().StringP("config", "c", "", "another robot `file`")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if *path != "" {
			cfg, err := loadRobot(cmd, *path)
			if err != nil {
				return err
			}
			changes.Config = &cfg.Config
		}
		r, err := replay.Run(cmd.Context(), paths, changes)
		if err != nil {
			return err
		}
		warn(cmd, r.Warnings)
		if err := printResult(cmd, r, formatReplay(r)); err != nil {
			return err
		}
		asRecorded := changes == replay.Changes{}
		if asRecorded && !r.Identical {
			return errors.New("the commands were not reproduced; another kind of processor rounds differently")
		}
		return nil
	}
	return cmd
}

func formatReplay(r replay.Result) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%d ticks, %d of them active: ", r.Ticks, r.Active)
	if r.Identical {
		return b.String() + "every command is identical"
	}
	fmt.Fprintf(&b, "%d commands differ, %d in their state\n", r.Different, r.OtherState)
	fmt.Fprintf(&b, "while both were active: %.4g RMS, %.4g at most\n", r.RMS, r.Max)
	first := r.First
	fmt.Fprintf(&b, "first at seq %d, %.3f s:\n", first.Recorded.Seq, first.Seconds)
	fmt.Fprintf(&b, "  recorded  %s %v\n", text.Printable(string(first.Recorded.State)), first.Recorded.Action)
	fmt.Fprintf(&b, "  replayed  %s %v (%s)", first.Replayed.State, first.Replayed.Action, text.Printable(first.Reason))
	return b.String()
}
