package temporal

import (
	"context"
	"errors"
	"fmt"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/sim"
)

// OnTask measures a policy on the first steps of its own episodes of a task, with
// its running state. A policy that Surefoot did not export is given all of the
// task's channels, in order.
func OnTask(ctx context.Context, modelPath string, task sim.Config, o Options) (_ Result, err error) {
	model, err := onnx.Read(modelPath)
	if err != nil {
		return Result{}, err
	}
	envs, err := rollout.NewEnvs(task, rollout.Inputs{}, 1, o.Seed)
	if err != nil {
		return Result{}, err
	}
	defer func() { err = errors.Join(err, envs.Close()) }()
	foreign := !rollout.NamesChannels(model, task)
	p, m, err := openOnTask(modelPath, foreign, envs.Spec(), o)
	if err != nil {
		return Result{}, fmt.Errorf("the policy does not fit the task: %w", err)
	}
	if err := envs.BelieveAsPolicy(task, p); err != nil {
		return Result{}, fmt.Errorf("the belief of %s does not fit the task: %w", modelPath, err)
	}
	m.draw = func(ctx context.Context, n, steps int) ([]sequence, error) {
		var all []sequence
		for range n {
			seq, err := m.play(ctx, p, envs, steps)
			if err != nil {
				return nil, err
			}
			all = append(all, seq)
		}
		return all, nil
	}
	return m.measure(ctx, o)
}

// openOnTask opens a policy for a task. A foreign model has no manifest to say what it
// observes and chooses among, so it takes the task's channels and choices.
func openOnTask(modelPath string, foreign bool, task sim.Spec, o Options) (*policy.Policy, *measurement, error) {
	var cfg policy.Config
	var shaping policy.Shaping
	if foreign {
		for _, c := range task.Channels {
			cfg.Observation = append(cfg.Observation, policy.Term{Channel: c.Name})
		}
		for _, choice := range task.Choices {
			var values []float64
			for _, x := range choice {
				values = append(values, float64(x))
			}
			shaping.Values = append(shaping.Values, values)
		}
	}
	p, m, err := openPolicy(modelPath, cfg, shaping, rollout.Robot(task), o)
	if err != nil {
		return nil, nil, err
	}
	if gives, takes := len(p.Neutral()), len(task.Low); gives != takes {
		return nil, nil, fmt.Errorf("%s gives %d action values, but the task takes %d", modelPath, gives, takes)
	}
	return p, m, nil
}

// play plays an episode to its end, and returns its first steps.
func (m *measurement) play(ctx context.Context, p *policy.Policy, envs *rollout.Envs, steps int) (sequence, error) {
	var seq sequence
	p.Reset()
	for {
		t, command, err := m.act(ctx, p, envs.Belief(0))
		if err != nil {
			return nil, err
		}
		if err := envs.Step(command); err != nil {
			return nil, err
		}
		if len(seq) < steps {
			seq = append(seq, t)
		}
		if envs.Terminated[0] || envs.Truncated[0] {
			return seq, nil
		}
	}
}
