package export

import (
	"context"
	"fmt"
	"slices"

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
}

// buildModel makes the model twice, because its window is chosen by playing one
// that has none, and is then written in the manifest.
func (e exporter) buildModel(ctx context.Context) (*onnx.Model, Memory, error) {
	unwindowed, err := e.model(Memory{}, e.options.Sample)
	if err != nil {
		return nil, Memory{}, err
	}
	tuned, _ := e.policy.Tuned()
	stateful := tuned == nil && slices.Contains(names(unwindowed.Graph.Inputs), policyfile.StateInPort)
	memory, err := chooseWindow(ctx, e.runDir, unwindowed.Encode(), stateful, e.options)
	if err != nil {
		return nil, Memory{}, err
	}
	model, err := e.model(memory, e.options.Sample)
	return model, memory, err
}

// model returns the policy's graph, with its manifest.
func (e exporter) model(memory Memory, sample bool) (*onnx.Model, error) {
	if tuned, rehearsed := e.policy.Tuned(); tuned != nil {
		return tuned, e.renewManifest(tuned, rehearsed)
	}
	t := onnx.Tracer{Builder: onnx.NewBuilder("policy")}
	e.policy.Trace(t, func(port, tensor string, cols int) { t.Builder.Output(port, tensor, 1, cols) })
	manifest := e.policy.Manifest()
	manifest.Window = memory.Window
	manifest.Evidence = memory.Evidence
	manifest.Sample = sample
	model := t.Builder.Model()
	return model, e.attach(manifest, model)
}

// renewManifest brings up to date the one that a tuned policy has if it began as an export.
func (e exporter) renewManifest(model *onnx.Model, rehearsed bool) error {
	manifest, err := policyfile.ReadManifest(model.Metadata)
	if manifest == nil {
		return err
	}
	if !rehearsed {
		now := e.policy.Manifest()
		manifest.Period, manifest.Channels = now.Period, now.Channels
		manifest.Belief, manifest.BeliefModel = now.Belief, now.BeliefModel
	}
	return e.attach(*manifest, model)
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
