// Package export turns a run into one self-contained, verified ONNX file.
package export

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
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
}

// Options says how the window of a policy with memory is chosen.
type Options struct {
	// Window is a number, "off", or "auto" (the default) to search for the shortest
	// that keeps the return on the run's task.
	Window string
	// Episodes is how many the search plays in each window; 0 leaves it to a budget.
	Episodes int
	// Sets override the run's task for the search, as KEY=VALUE. Episodes as long as the
	// robot's show a window that fails only now and then.
	Sets []string
	// Warn, if set, hears of a setting of that task that may not be read as it was meant.
	Warn func(string)
}

// Check is how closely one runtime reproduced the trained network.
type Check struct {
	Runtime string `json:"runtime"`
	// MaxError is the largest difference, as a share of the output's largest magnitude, or of 1.
	MaxError float64 `json:"max_error"`
}

// Run exports the latest checkpoint in runDir to outPath. It writes nothing
// unless both Surefoot's executor and onnx-go reproduce the trained network.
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
	cases := probe(policy)
	model, memory, err := buildModel(ctx, runDir, policy, cases[:selfTestCases], o)
	if err != nil {
		return Report{}, fmt.Errorf("%s was not written: %w", outPath, err)
	}
	file := model.Encode()
	report := Report{
		Path:    outPath,
		Bytes:   len(file),
		Steps:   policy.Steps,
		Inputs:  names(model.Graph.Inputs),
		Outputs: names(model.Graph.Outputs),
		Cases:   len(cases),
		Memory:  memory,
	}
	for _, r := range runtimes {
		worst, err := verify(r, file, cases)
		if err != nil {
			return Report{}, fmt.Errorf("%s was not written: %s does not reproduce the trained network: %w",
				outPath, r.name, err)
		}
		report.Checks = append(report.Checks, Check{Runtime: r.name, MaxError: worst})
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

// buildModel traces the policy twice, because its window is chosen by playing a
// model that has none, and is then written in the manifest.
func buildModel(
	ctx context.Context, runDir string, policy *train.Policy, selfTest []policyfile.Case, o Options,
) (*onnx.Model, Memory, error) {
	unwindowed, err := trace(policy, selfTest, Memory{})
	if err != nil {
		return nil, Memory{}, err
	}
	stateful := slices.Contains(names(unwindowed.Graph.Inputs), policyfile.StateInPort)
	memory, err := chooseWindow(ctx, runDir, unwindowed.Encode(), stateful, o)
	if err != nil {
		return nil, Memory{}, err
	}
	model, err := trace(policy, selfTest, memory)
	return model, memory, err
}

// trace returns the policy's graph as an ONNX model, with its manifest.
func trace(policy *train.Policy, selfTest []policyfile.Case, memory Memory) (*onnx.Model, error) {
	t := onnx.Tracer{Builder: onnx.NewBuilder("policy")}
	policy.Trace(t, func(port, tensor string, cols int) { t.Builder.Output(port, tensor, 1, cols) })
	manifest := policy.Manifest()
	manifest.SelfTest = selfTest
	manifest.Window = memory.Window
	manifest.Evidence = memory.Evidence
	text, err := manifest.Encode()
	if err != nil {
		return nil, fmt.Errorf("the trained network's outputs are not finite: %w", err)
	}
	model := t.Builder.Model()
	model.Metadata[policyfile.ManifestKey] = text
	return model, nil
}

func names(ports []onnx.Port) (list []string) {
	for _, p := range ports {
		list = append(list, p.Name)
	}
	return list
}
