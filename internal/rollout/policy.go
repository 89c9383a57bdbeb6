package rollout

import (
	"errors"
	"fmt"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/sim"
)

// NamesChannels reports whether a model says what it observes of a task, as an export does.
// Any other model takes the observation as it is, and so does any in a rehearsal.
func NamesChannels(model *onnx.Model, task sim.Config) bool {
	_, exported := model.Metadata[policyfile.ManifestKey]
	return exported && task.Rehearsal.Model == ""
}

// openPolicy opens a trial's model. Its errors name no keys of a robot file, since there is none.
func openPolicy(t Trial, window string, task sim.Spec) (*policy.Policy, error) {
	model, err := onnx.Read(t.Model)
	if err != nil {
		return nil, err
	}
	cfg := policy.Config{Network: policy.Network{Model: t.Model, Output: t.Output}, Window: window}
	if !NamesChannels(model, t.Task) {
		for _, c := range task.Channels {
			cfg.Observation = append(cfg.Observation, policy.Term{Channel: c.Name})
		}
	}
	p, err := policy.Open(cfg, policy.Shaping{}, Robot(task))
	if mistake, ok := errors.AsType[*config.Error](err); ok {
		switch mistake.Key {
		case "policy.model":
			return nil, mistake.Err
		case "policy.window":
			return nil, fmt.Errorf("the window %w", mistake.Err)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the policy does not fit the task: %w", err)
	}
	if low, _ := p.Limits(); len(low) != len(task.Low) {
		return nil, fmt.Errorf("%s gives %d action values, but the task takes %d", t.Model, len(low), len(task.Low))
	}
	return p, nil
}
