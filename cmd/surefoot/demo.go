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
	cmd.Flags().StringVar(&o.Dir, "dir", "", "a new `folder` for the demo's files (default: a temporary one, which is kept)")
	cmd.Flags().IntVar(&o.Seed, "seed", 0, "fixes the training, the noise and the losses")
	cmd.Flags().DurationVar(&o.Drive, "duration", 10*time.Second, "how long to balance before the sensor is cut")
	serve := cmd.Flags().Bool("serve", false, "keep driving, with the live page, until Ctrl-C")
	listen := cmd.Flags().String("listen", "127.0.0.1:8080", "with --serve, the page's `address`")
	sets := addSetFlag(cmd)
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if o.Dir == "" {
			if o.Dir, err = os.MkdirTemp("", "surefoot-demo-"); err != nil {
				return err
			}
		}
		if *serve {
			o.Serve = *listen
		}
		o.Sets, o.Story = *sets, cmd.ErrOrStderr()
		o.Warn = warner(cmd)
		o.Progress = func(steps int) (func(train.Score), func()) { return trainingProgress(o.Story, steps) }
		result, err := demo.Run(cmd.Context(), o)
		if err != nil {
			return err
		}
		if *serve {
			return report(cmd, result, fmt.Sprintf("Drove %d steps, with %d falls. The files are in %s", result.Drive.Steps, result.Drive.Falls, result.Dir))
		}
		return report(cmd, result, tellDemo(result, o.Drive))
	}
	return cmd
}

func tellDemo(r demo.Result, drive time.Duration) string {
	var b strings.Builder
	file := func(name string) string { return filepath.Join(r.Dir, name) }
	fmt.Fprintf(&b, "\nTrained   %d steps in %.1f s, to a mean return of %.3g\n", r.Training.Steps, r.Training.Seconds, r.Training.ReturnMean)
	fmt.Fprintf(&b, "Exported  %s (%d bytes). %s\n", r.Export.Path, r.Export.Bytes, r.Export.Note)
	fmt.Fprintf(&b, "Balanced  for %v without a fall, with %d of %d readings lost\n", drive, r.Drive.Lost, r.Drive.Readings)
	fmt.Fprintf(&b, "Stopped   %.2f s after the cut, commanding the safe action %v (%s)\n", r.Stop.Seconds, r.Stop.Action, r.Stop.Reason)
	fmt.Fprintln(&b, "\nTry next:")
	fmt.Fprintln(&b, "  # Lose more readings, see how far back the policy looks, and cut its window short.")
	for _, try := range [][2]string{{"eval", "--set sensors.loss=0.7"}, {"range", "--plot profile.png"}, {"eval", "--ablate"}} {
		fmt.Fprintf(&b, "  %s %s %s --task %s %s\n", os.Args[0], try[0], file(demo.PolicyFile), file(demo.TaskFile), try[1])
	}
	fmt.Fprintf(&b, "  # Watch it in a browser.\n  %s demo --serve\n", os.Args[0])
	fmt.Fprintln(&b, "  # With a broker on port 1883, run each part yourself, in a terminal of its own.")
	fmt.Fprintf(&b, "  %sd --config %s\n", os.Args[0], file(demo.RobotFile))
	fmt.Fprintf(&b, "  %s sim %s --config %s\n", os.Args[0], file(demo.TaskFile), file(demo.RobotFile))
	fmt.Fprintf(&b, "  %s ctl arm --config %s\n", os.Args[0], file(demo.RobotFile))
	return b.String()
}
