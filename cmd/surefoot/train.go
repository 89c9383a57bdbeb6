package main

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/report"
	"github.com/surefoot-robotics/surefoot/train"
)

func trainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "train TASK.yaml --out RUN",
		Short: "Train a policy on a simulated task",
		Long: "Train a policy, and write its checkpoint, the resolved task, " +
			"progress.csv, summary.json and report.html to a new folder.",
		Example: "  surefoot train configs/tasks/cartpole.yaml --out runs/cartpole --seed 2 --set sensors.loss=0.5",
		Args:    cobra.ExactArgs(1),
	}
	var o train.Options
	out := requiredString(cmd, "out", "o", "the run's `folder`, which must be new or empty")
	sets := addSetFlag(cmd)
	seed := cmd.Flags().Int("seed", 0, "the seed that fixes the result (default: the task's)")
	threads := cmd.Flags().Int("threads", 0, "the most cores to use; the result is the same (default: all)")
	cmd.Flags().BoolVar(&o.Resume, "resume", false, "continue the run in the folder from its last checkpoint")
	cmd.Flags().DurationVar(&o.Interval, "checkpoint-every", 10*time.Second, "the time between checkpoints")
	addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *threads < 0 || *threads > maxThreads {
			return usageError{fmt.Errorf("--threads must be from 1 to %d", maxThreads)}
		}
		runtime.GOMAXPROCS(*threads) // zero changes nothing
		if cmd.Flags().Changed("seed") {
			*sets = append(*sets, fmt.Sprintf("seed=%d", *seed))
		}
		task, err := train.LoadTaskAndWarn(args[0], *sets, warner(cmd))
		if err != nil {
			return err
		}
		progress, finish := trainingProgress(cmd.ErrOrStderr(), task.Steps)
		o.Progress = progress
		o.Warn = warner(cmd)
		s, err := train.Run(cmd.Context(), task, *out, o)
		finish()
		if err != nil {
			return err
		}
		if err := report.Write(cmd.Context(), *out, 0); err != nil {
			o.Warn("the run has no report: " + err.Error())
		}
		return printResult(cmd, s, formatTraining(s, *out))
	}
	return cmd
}

func formatTraining(s train.Summary, dir string) string {
	text := fmt.Sprintf("Trained %d steps in %.1f s: mean return %.1f, %d catastrophes in %d episodes.\n",
		s.Steps, s.Seconds, s.ReturnMean, s.Catastrophes, s.Episodes)
	if a := s.Alarm; a != nil {
		text += fmt.Sprintf("Fear above %.3g foretold %.0f%% of %d catastrophes, by %.2g s, ",
			a.Threshold, 100*a.Recall, a.Catastrophes, a.Lead)
		text += fmt.Sprintf("with a false alarm in %.0f%% of %d safe episodes.\n", 100*a.FalseAlarms, a.SafeEpisodes)
	}
	return text + fmt.Sprintf("Next: surefoot export %s -o policy.onnx\n", dir)
}

// trainingProgress shows a run on w: as a bar on a terminal, and elsewhere as
// a line for each tenth. Call finish when the run has ended, well or badly.
func trainingProgress(w io.Writer, steps int) (progress func(train.Score), finish func()) {
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return progressBar(w, steps)
	}
	return progressLines(w, steps), func() {}
}

// progressBar ignores errors: a bar that cannot be drawn is no reason to stop training.
func progressBar(w io.Writer, steps int) (progress func(train.Score), finish func()) {
	bar := progressbar.NewOptions(steps, progressbar.OptionSetWriter(w), progressbar.OptionSetWidth(24),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	progress = func(s train.Score) {
		bar.Describe(formatScore(s))
		_ = bar.Set(min(s.Steps, steps))
	}
	finish = func() { _ = bar.Finish() }
	return progress, finish
}

func progressLines(w io.Writer, steps int) func(train.Score) {
	shown := 0
	return func(s train.Score) {
		tenths := min(int(10*int64(s.Steps)/int64(steps)), 10) // an int may have 32 bits
		if tenths > shown {
			shown = tenths
			fmt.Fprintf(w, "%3d%%  step %d, %s\n", 10*tenths, s.Steps, formatScore(s))
		}
	}
}

func formatScore(s train.Score) string {
	return fmt.Sprintf("return %7.1f, %d catastrophes", s.ReturnMean, s.Catastrophes)
}
