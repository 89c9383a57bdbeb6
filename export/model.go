package export

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sync"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/train"
)

// exporter holds what the steps of one export share.
type exporter struct {
	runDir  string
	policy  *train.Policy
	options Options
	cases   []policyfile.Case // what the trained network gives
	// tuned is nil unless the run started from a model, and rehearsed says that a robot file wired that.
	tuned     *onnx.Model
	rehearsed bool
	// task is loadTask, run at most once so that its warnings are given once.
	task func() (train.Task, error)
}

func newExporter(runDir string, policy *train.Policy, o Options) exporter {
	e := exporter{runDir: runDir, policy: policy, options: o}
	e.tuned, e.rehearsed = policy.Tuned()
	widest := math.Inf(1)
	if e.tuned != nil {
		widest = 5 // nothing need clip its inputs, so beyond this rounding would pass for a fault
	}
	e.cases = probe(policy, widest)
	e.task = sync.OnceValues(e.loadTask)
	return e
}

// loadTask returns the run's task, with the options' Sets over it.
func (e exporter) loadTask() (train.Task, error) {
	sets := e.options.Sets
	namesBelief := e.tuned == nil || e.tuned.Metadata[policyfile.ManifestKey] != ""
	if namesBelief && !e.rehearsed {
		// The export has its own belief, even if the task's file has gone. A later set overrides this.
		sets = append([]string{"belief="}, sets...)
	}
	return train.LoadTaskAndWarn(filepath.Join(e.runDir, "task.yaml"), sets, e.options.Warn)
}

func (e exporter) warn(text string) {
	if e.options.Warn != nil {
		e.options.Warn(text)
	}
}

// buildModel makes the model twice, because its window is chosen by playing one
// that has none, and is then written in the manifest.
func (e exporter) buildModel(ctx context.Context) (*onnx.Model, Memory, error) {
	unwindowed, err := e.model(Memory{}, e.options.Sample)
	if err != nil {
		return nil, Memory{}, err
	}
	stateful := e.tuned == nil && slices.Contains(policyfile.PortNames(unwindowed.Graph.Inputs), policyfile.StateInPort)
	memory, err := e.chooseWindow(ctx, unwindowed.Encode(), stateful)
	if err != nil {
		return nil, Memory{}, err
	}
	model, err := e.model(memory, e.options.Sample)
	return model, memory, err
}

// model returns the policy's graph, with its manifest.
func (e exporter) model(memory Memory, sample bool) (*onnx.Model, error) {
	if e.tuned != nil {
		return e.tuned, e.renewManifest()
	}
	t := onnx.Tracer{Builder: onnx.NewBuilder("policy")}
	e.policy.Trace(t, func(port, tensor string, cols int) {
		if port == policyfile.StateOutPort {
			// Layers read the state too, and onnx-go would let the last of them write over it.
			tensor = t.Op("Mul", tensor, t.Constant(1, cols, slices.Repeat([]float32{1}, cols)))
		}
		t.Builder.Output(port, tensor, 1, cols)
	})
	manifest := e.policy.Manifest()
	manifest.Window = memory.Window
	manifest.Evidence = memory.Evidence
	manifest.Sample = sample
	model := t.Builder.Model()
	return model, e.attach(manifest, model)
}

// renewManifest brings up to date the one that a tuned policy has if it began as an export.
func (e exporter) renewManifest() error {
	manifest, err := policyfile.ReadManifest(e.tuned.Metadata)
	if manifest == nil {
		return err
	}
	if !e.rehearsed {
		now := e.policy.Manifest()
		manifest.Belief, manifest.BeliefModel = now.Belief, now.BeliefModel
	}
	if manifest.Alarm != nil {
		manifest.Alarm = nil
		e.warn("the alarm was calibrated before the policy was tuned, and is left out: " +
			"give safety.max_fear a number, or learn a safety.fear_model with fit --fear")
	}
	return e.attach(*manifest, e.tuned)
}

// attach gives a model a manifest, with the self-test.
func (e exporter) attach(manifest policyfile.Manifest, model *onnx.Model) error {
	manifest.SelfTest = e.cases[:selfTestCases]
	text, err := manifest.Encode()
	if err != nil {
		return fmt.Errorf("the trained network's outputs are not finite: %w", err)
	}
	model.Metadata[policyfile.ManifestKey] = text
	return nil
}
