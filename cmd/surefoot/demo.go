package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/demo"
	"github.com/surefoot-robotics/surefoot/train"
)

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Train a cart-pole, export it, and drive it over MQTT with readings lost",
		Args:  cobra.NoArgs,
	}
	var o demo.Options
	cmd.Flags().StringVar(&o.Dir, "dir", "",
		"a new `folder` for the demo's files (default: a temporary one, which is kept)")
	cmd.Flags().IntVar(&o.Seed, "seed", 0, "fixes the training, the noise and the losses")
	cmd.Flags().DurationVar(&o.Drive, "duration", 10*time.Second, "how long to balance before the sensor is cut")
	serve := cmd.Flags().Bool("serve", false, "keep driving, with the live page, until Ctrl-C")
	listen := cmd.Flags().String("listen", "127.0.0.1:8080", "with --serve, the page's `address`")
	sets := addSetFlag(cmd)
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if o.Dir == "" {
			dir, err := os.MkdirTemp("", "surefoot-demo-")
			if err != nil {
				return err
			}
			o.Dir = dir
		}
		if *serve {
			o.Serve = *listen
		}
		o.Sets = *sets
		o.Log = cmd.ErrOrStderr()
		o.Warn = warner(cmd)
		o.Progress = func(steps int) (func(train.Score), func()) { return trainingProgress(o.Log, steps) }
		result, err := demo.Run(cmd.Context(), o)
		if err != nil {
			return err
		}
		if *serve {
			text := fmt.Sprintf("Drove %d steps, with %d falls. The files are in %s",
				result.Drive.Steps, result.Drive.Falls, result.Dir)
			return printResult(cmd, result, text)
		}
		return printResult(cmd, result, formatDemo(result, o.Drive))
	}
	return cmd
}

func formatDemo(r demo.Result, drive time.Duration) string {
	var b strings.Builder
	fmt.Fprintf(&b, "\nTrained   %d steps in %.1f s, to a mean return of %.3g\n",
		r.Training.Steps, r.Training.Seconds, r.Training.ReturnMean)
	fmt.Fprintf(&b, "Exported  %s (%d bytes). %s\n", r.Export.Path, r.Export.Bytes, r.Export.Note)
	fmt.Fprintf(&b, "Balanced  for %v without a fall, with %d of %d readings lost\n",
		drive, r.Drive.Lost, r.Drive.Readings)
	fmt.Fprintf(&b, "Stopped   %.2f s after the cut, commanding the safe action %v (%s)\n",
		r.Stop.Seconds, r.Stop.Action, r.Stop.Reason)

	surefoot := os.Args[0]
	policy := filepath.Join(r.Dir, demo.PolicyFile)
	task := filepath.Join(r.Dir, demo.TaskFile)
	robot := filepath.Join(r.Dir, demo.RobotFile)
	fmt.Fprintln(&b, "\nTry next:")
	fmt.Fprintln(&b, "  # Lose more readings, see how far back the policy looks, and cut its window short.")
	fmt.Fprintf(&b, "  %s eval %s --task %s --set sensors.loss=0.7\n", surefoot, policy, task)
	fmt.Fprintf(&b, "  %s range %s --task %s --plot profile.png\n", surefoot, policy, task)
	fmt.Fprintf(&b, "  %s eval %s --task %s --ablate\n", surefoot, policy, task)
	fmt.Fprintln(&b, "  # Watch it in a browser.")
	fmt.Fprintf(&b, "  %s demo --serve\n", surefoot)
	fmt.Fprintln(&b, "  # With a broker on port 1883, run each part yourself, in a terminal of its own.")
	fmt.Fprintln(&b, "  # Mosquitto needs set_tcp_nodelay true, or ticks come in pairs.")
	fmt.Fprintf(&b, "  %sd --config %s\n", surefoot, robot)
	fmt.Fprintf(&b, "  %s sim %s --config %s\n", surefoot, task, robot)
	fmt.Fprintf(&b, "  %s ctl arm --config %s\n", surefoot, robot)
	return b.String()
}
