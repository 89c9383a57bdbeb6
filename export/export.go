// Package export turns a run into one self-contained, verified ONNX file.
package export

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/surefoot-robotics/surefoot/internal/output"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/train"
)

// Report describes a file that was written.
type Report struct {
	Path  string `json:"path"`
	Bytes int    `json:"bytes"`
	// Steps is how long the policy was trained.
	Steps   int      `json:"steps"`
	Inputs  []string `json:"inputs"`
	Outputs []string `json:"outputs"`
	// Cases is the number of inputs on which each runtime was checked.
	Cases  int     `json:"cases"`
	Checks []Check `json:"checks"`
	Memory
	// Comparison is nil unless one was asked for.
	Comparison *Comparison `json:"comparison,omitempty"`
}

// Options says how the policy is to act, and what is tested on the run's task.
type Options struct {
	// Window is a number, "off", or "auto" (the default) to search for the shortest
	// that keeps the return on the run's task.
	Window string
	// Episodes is how many the search plays in each window; 0 leaves it to a budget.
	Episodes int
	// Sets override the run's task, as KEY=VALUE. Episodes as long as the robot's show a
	// window that fails only now and then. The comparison keeps training's max_steps.
	Sets []string
	// Sample makes a discrete policy draw its choices as in training, and not take the likeliest.
	Sample bool
	// Compare plays the file on the run's task, to see that it keeps the return that training had.
	Compare bool
	// Warn, if set, hears of a return that collapsed, and of a setting of the task that may not
	// be read as it was meant.
	Warn func(string)
}

// Check is how closely one runtime reproduced the trained network.
type Check struct {
	Runtime string `json:"runtime"`
	// MaxError is the largest difference, as a share of the output's largest magnitude, or of 1.
	MaxError float64 `json:"max_error"`
}

// Run exports the latest checkpoint in runDir to outPath. It writes nothing
// unless both Surefoot's executor and onnx-go reproduce the trained network. A tuned
// policy keeps its own operators, which onnx-go may lack, so only the executor checks it.
func Run(runDir, outPath string) (Report, error) {
	return RunWith(context.Background(), runDir, outPath, Options{})
}

// RunWith is Run with options, and a context that can end the search for a window.
func RunWith(ctx context.Context, runDir, outPath string, o Options) (Report, error) {
	return run(ctx, runDir, outPath, o, runtimes)
}

func run(ctx context.Context, runDir, outPath string, o Options, runtimes []runtime) (Report, error) {
	policy, err := train.Open(runDir)
	if err != nil {
		return Report{}, err
	}
	if err := checkNotInRun(runDir, outPath); err != nil {
		return Report{}, err
	}
	// A missing folder is made, but only for a file that has passed its checks.
	if err := output.Check(outPath); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Report{}, err
	}
	if o.Sample {
		if err := checkSampling(runDir, policy); err != nil {
			return Report{}, err
		}
	}
	e := newExporter(runDir, policy, o)
	if e.tuned != nil {
		runtimes = runtimes[:1]
	}
	model, memory, err := e.buildModel(ctx)
	if err != nil {
		return Report{}, fmt.Errorf("%s was not written: %w", outPath, err)
	}
	file := model.Encode()
	report := Report{
		Path:    outPath,
		Bytes:   len(file),
		Steps:   policy.Steps,
		Inputs:  policyfile.PortNames(model.Graph.Inputs),
		Outputs: policyfile.PortNames(model.Graph.Outputs),
		Cases:   len(e.cases),
		Memory:  memory,
	}
	for _, r := range runtimes {
		worst, err := verify(r, file, e.cases)
		if err != nil {
			return Report{}, fmt.Errorf("%s was not written: %s does not reproduce the trained network: %w",
				outPath, r.name, err)
		}
		report.Checks = append(report.Checks, Check{Runtime: r.name, MaxError: worst})
	}
	if o.Compare {
		report.Comparison, err = e.compare(ctx, file, memory)
		if err != nil {
			return Report{}, fmt.Errorf("%s was not written: %w", outPath, err)
		}
	}
	if err := os.MkdirAll(filepath.Dir(outPath), 0o777); err != nil {
		return Report{}, fmt.Errorf("cannot write %s: %w", outPath, err)
	}
	if err := output.WriteFile(outPath, file); err != nil {
		return Report{}, err
	}
	return report, nil
}

// checkNotInRun refuses a path at which the export would replace part of its own run.
func checkNotInRun(runDir, outPath string) error {
	target := output.Target(outPath)
	out, err := os.Stat(target)
	if err != nil || filepath.Ext(target) == ".onnx" {
		return nil
	}
	if out.IsDir() || output.SameFile(filepath.Dir(target), runDir) {
		return fmt.Errorf("%s is a folder or part of the run: name a file such as policy.onnx", outPath)
	}
	return nil
}
