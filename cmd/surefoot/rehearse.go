package main

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/figure"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

func rehearseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rehearse MODEL.xml --config ROBOT.yaml",
		Short: "Run a robot file against a MuJoCo model, in simulated time",
		Long: `Run a robot file through the daemon's own controller against a MuJoCo model, in
simulated time. In each episode the robot stands up, is armed, follows a velocity
command and stops. A fault of the supervisor's, or a refusal to arm, counts as a fall.

--set takes sensors.noise, sensors.loss, sensors.delay and a task's other sensor faults;
action_delay, action_noise, silent.channels, silent.after, shoves.speed, shoves.interval,
stalls.length, stalls.interval, driver.ttl, payload, fall.tilt and fall.height. It needs the
program surefoot-mujoco.`,
		Args: cobra.ExactArgs(1),
	}
	var job rehearsal.Job
	config := addConfigFlag(cmd)
	flags := cmd.Flags()
	flags.IntVar(&job.Episodes, "episodes", 10, "how many to run")
	flags.Uint64Var(&job.Seed, "seed", 0, "fixes the starts, the noise and the faults")
	flags.Float64SliceVar(&job.Target, "target", rehearsal.DefaultTarget(), "the velocity command, as `FORWARD,LEFT,TURN`")
	flags.Lookup("target").DefValue = "0.5,0,0"
	flags.Float64Var(&job.Seconds, "seconds", rehearsal.DefaultSeconds, "how long the command lasts")
	flags.StringVar(&job.Belief, "belief", "", "hold, kinematic or a `model`, in place of the robot file's")
	flags.StringVar(&job.Policy, "policy", "", "switch to the policy of this `name`, and play its motion")
	flags.StringArrayVar(&job.Sets, "set", nil, "set a fault, as `KEY=VALUE`")
	flags.StringVar(&job.Logs, "logs", "", "vary the command, and write logs for fit to this `folder`")
	margins := flags.StringArray("margin", nil, "raise a `fault` until the robot falls: loss, delay, stall, shove, or KEY=LEVEL,LEVEL,...")
	plot := flags.String("plot", "", "draw the margins, or else the tracking, to a PNG or SVG `file`")
	cmd.MarkFlagsMutuallyExclusive("logs", "margin")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		job.Model = args[0]
		job.Config = *config
		return rehearse(cmd, job, *margins, *plot)
	}
	return cmd
}

func rehearse(cmd *cobra.Command, job rehearsal.Job, marginFlags []string, plot string) error {
	margins, err := planMargins(job, marginFlags)
	if err != nil {
		return usageError{err}
	}
	if err := checkRehearsal(cmd, job, plot); err != nil {
		return err
	}
	report, err := rehearsal.Run(cmd.Context(), job)
	if err != nil {
		return err
	}
	runAndTell := func(ctx context.Context, job rehearsal.Job) (*rehearsal.Report, error) {
		cmd.PrintErrln("trying", text.Printable(job.Sets[len(job.Sets)-1]))
		return rehearsal.Run(ctx, job)
	}
	for _, margin := range margins {
		if err := margin.Find(cmd.Context(), job, runAndTell); err != nil {
			return err
		}
		report.Margins = append(report.Margins, margin)
	}
	var plotErr error
	if plot != "" {
		plotErr = plotRehearsal(report, plot)
	}
	report.Traces = nil
	return errors.Join(printResult(cmd, report, formatRehearsal(report, job)), plotErr)
}

// planMargins checks the flags, and returns the margins to find.
func planMargins(job rehearsal.Job, flags []string) ([]rehearsal.Margin, error) {
	if err := job.Check(); err != nil {
		return nil, err
	}
	if len(flags) > figure.MaxPanels {
		return nil, errors.New("there are too many --margin flags")
	}
	var margins []rehearsal.Margin
	for _, flag := range flags {
		margin, err := rehearsal.NewMargin(flag, job)
		if err != nil {
			return nil, err
		}
		margins = append(margins, margin)
	}
	return margins, nil
}

// checkRehearsal refuses a plot that could not be written, and whatever the daemon would.
func checkRehearsal(cmd *cobra.Command, job rehearsal.Job, plot string) error {
	if _, err := os.Stat(job.Model); err != nil {
		return err
	}
	if plot != "" {
		if err := figure.CheckPath(plot, job.Model, job.Config); err != nil {
			return err
		}
	}
	cfg, err := job.Robot()
	if err != nil {
		return err
	}
	warn(cmd, cfg.Warnings())
	controller, err := cfg.Controller()
	if err != nil {
		return err
	}
	warn(cmd, controller.Warnings())
	return nil
}
