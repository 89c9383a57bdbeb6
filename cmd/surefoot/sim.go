package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/simrobot"
	"github.com/surefoot-robotics/surefoot/train"
)

func simCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sim TASK.yaml --config ROBOT.yaml",
		Short: "Play a simulated robot over MQTT, for a daemon to drive",
		Long: `Play a simulated robot over MQTT, for a daemon to drive.

The robot is held still until the daemon is armed (surefoot ctl arm), and is
stood up again after a fall. Ctrl-C ends the run and prints the tally.`,
		Args: cobra.ExactArgs(1),
	}
	path := addConfigFlag(cmd)
	duration := cmd.Flags().Duration("duration", 0, "end after this much of the robot's time (default: never)")
	seed := cmd.Flags().Uint64("seed", 0, "fixes the start, the noise and the losses")
	sets := addSetFlag(cmd)
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		task, err := train.LoadTaskAndWarn(args[0], *sets, warner(cmd))
		if err != nil {
			return err
		}
		cfg, err := loadRobot(cmd, *path)
		if err != nil {
			return err
		}
		robot, err := simrobot.Dial(cmd.Context(), task.Sim, cfg, *seed)
		if err != nil {
			return err
		}
		defer robot.Close()
		err = play(cmd.Context(), robot, cfg.Loop.Period, *duration, cmd.ErrOrStderr())
		interrupted := cmd.Context().Err() != nil // Ctrl-C is the usual end
		if err != nil && !interrupted {
			return err
		}
		driven := time.Duration(robot.Steps) * cfg.Loop.Period
		text := fmt.Sprintf("driven for %v: %d falls, return %.4g, %d of %d readings lost",
			driven, robot.Falls, robot.Return, robot.Lost, robot.Readings)
		return printResult(cmd, robot.Tally, text)
	}
	return cmd
}

// play steps the robot for a duration of its own time, or without end if that is not positive.
func play(ctx context.Context, robot *simrobot.Robot, period, duration time.Duration, progress io.Writer) error {
	fmt.Fprintln(progress, "publishing readings; the robot is held still until the daemon is armed")
	for t := time.Duration(0); duration <= 0 || t < duration; t += period {
		state := robot.Command.State
		falls := robot.Falls
		if err := robot.Step(ctx); err != nil {
			return err
		}
		if robot.Command.State != state {
			fmt.Fprintf(progress, "%8.2fs  the daemon is in %q\n", t.Seconds(), robot.Command.State)
		}
		if robot.Falls != falls {
			fmt.Fprintf(progress, "%8.2fs  the robot fell, and was stood up\n", t.Seconds())
		}
	}
	return nil
}
