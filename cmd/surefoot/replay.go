package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/internal/recording/replay"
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
		if err := report(cmd, r, tellReplay(r)); err != nil || r.Identical || changes != (replay.Changes{}) {
			return err
		}
		return errors.New("the commands were not reproduced; another kind of processor rounds differently")
	}
	return cmd
}

func tellReplay(r replay.Result) string {
	text := fmt.Sprintf("%d ticks, %d of them active: ", r.Ticks, r.Active)
	if r.Identical {
		return text + "every command is identical"
	}
	d := r.First
	return text + fmt.Sprintf("%d commands differ, %d in their state\n", r.Different, r.OtherState) +
		fmt.Sprintf("while both were active: %.4g RMS, %.4g at most\n", r.RMS, r.Max) +
		fmt.Sprintf("first at seq %d, %.3f s:\n  recorded  %s %v\n", d.Recorded.Seq, d.Seconds, printable(string(d.Recorded.State)), d.Recorded.Action) +
		fmt.Sprintf("  replayed  %s %v (%s)", d.Replayed.State, d.Replayed.Action, printable(d.Reason))
}
