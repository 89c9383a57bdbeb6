package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/onnx/engine"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// timing is what bench reports. Times are in microseconds.
type timing struct {
	Model   string  `json:"model"`
	Kernels string  `json:"kernels"`
	Runs    int     `json:"runs"`
	Mean    float64 `json:"mean_us"`
	P50     float64 `json:"p50_us"`
	P90     float64 `json:"p90_us"`
	P99     float64 `json:"p99_us"`
	P999    float64 `json:"p999_us"`
	Max     float64 `json:"max_us"`
}

func benchCommand() *cobra.Command {
	var runs int
	command := &cobra.Command{
		Use:   "bench MODEL",
		Short: "Time an ONNX model on this machine",
		Long: `Run an ONNX model back to back on one thread, and report how long one inference takes.

Every run is timed, the first too. Float inputs are seeded random numbers, other
inputs are zero, and symbolic dimensions are 1. Percentiles are good to 1%, and
each time includes one reading of the clock.`,
		Example: "  surefoot bench policy.onnx --runs 100000",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if runs < 1 {
				return usageError{errors.New("--runs must be at least 1")}
			}
			model, err := onnx.Read(args[0])
			if err != nil {
				return err
			}
			seen, err := timeModel(cmd.Context(), model, runs)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			t := newTiming(args[0], seen)
			return printResult(cmd, t, formatTiming(t))
		},
	}
	command.Flags().IntVar(&runs, "runs", 10000, "run the model exactly `N` times")
	addJSONFlag(command)
	return command
}

func newTiming(model string, seen *latencies) timing {
	return timing{
		Model:   model,
		Kernels: kernel.Name(),
		Runs:    seen.runs,
		Mean:    micros(seen.total) / float64(seen.runs),
		P50:     seen.quantile(0.5),
		P90:     seen.quantile(0.9),
		P99:     seen.quantile(0.99),
		P999:    seen.quantile(0.999),
		Max:     micros(seen.longest),
	}
}

func formatTiming(t timing) string {
	heading := fmt.Sprintf("%s: %d runs on one thread, %s kernels\n", text.Printable(t.Model), t.Runs, t.Kernels)
	return heading + fmt.Sprintf("µs: mean %.2f  p50 %.2f  p90 %.2f  p99 %.2f  p99.9 %.2f  max %.2f",
		t.Mean, t.P50, t.P90, t.P99, t.P999, t.Max)
}

// timeModel reads the clock once for each run: the end of one is the start of the next.
func timeModel(ctx context.Context, model *onnx.Model, runs int) (*latencies, error) {
	program, err := engine.Compile(model, engine.Options{})
	if err != nil {
		return nil, err
	}
	r := rand.New(rand.NewPCG(1, 2))
	for _, input := range program.Inputs() {
		for i := range input.Floats {
			input.Floats[i] = 2*r.Float32() - 1
		}
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	seen := &latencies{}
	start := time.Now()
	var before time.Duration
	for range runs {
		if err := program.Run(); err != nil {
			return nil, err
		}
		now := time.Since(start)
		seen.add(now - before)
		before = now
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
	}
	return seen, nil
}

// latencies counts durations by their leading eight bits, in constant memory.
type latencies struct {
	counts         [56][256]int // by the number of bits dropped, then by those kept
	runs           int
	total, longest time.Duration
}

func (l *latencies) add(d time.Duration) {
	dropped := bits.Len64(uint64(d) >> 8)
	l.counts[dropped][d>>dropped]++
	l.runs++
	l.total += d
	l.longest = max(l.longest, d)
}

// quantile returns the microseconds within which that fraction of the runs ended.
func (l *latencies) quantile(fraction float64) float64 {
	left := int(math.Ceil(fraction * float64(l.runs)))
	for dropped := range l.counts {
		for kept, count := range &l.counts[dropped] {
			left -= count
			if left <= 0 {
				bucketEnd := time.Duration(kept+1)<<dropped - 1
				return micros(min(l.longest, bucketEnd))
			}
		}
	}
	return micros(l.longest)
}

func micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }
