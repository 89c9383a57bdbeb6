package temporal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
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
	p, s, err := openOnTask(modelPath, model.Metadata[policyfile.ManifestKey] == "", envs.Spec(), o)
	if err != nil {
		return Result{}, fmt.Errorf("the policy does not fit the task: %w", err)
	}
	if task.Belief == "" {
		if err := envs.BelieveAs(p.Belief(), p.BeliefModel()); err != nil {
			return Result{}, fmt.Errorf("the belief of %s does not fit the task: %w", modelPath, err)
		}
	}
	s.draw = func(ctx context.Context, n, steps int) (all []sequence, err error) {
		for all = make([]sequence, n); n > 0 && err == nil; n-- {
			all[len(all)-n], err = s.play(ctx, p, envs, steps)
		}
		return all, err
	}
	return s.measure(ctx, o)
}

func openOnTask(modelPath string, foreign bool, task sim.Spec, o Options) (*policy.Policy, *subject, error) {
	var cfg policy.Config
	var shaping policy.Shaping
	if foreign {
		for _, c := range task.Channels {
			cfg.Observation = append(cfg.Observation, policy.Term{Channel: c.Name})
		}
	}
	for i := 0; i < len(task.Choices) && foreign; i++ {
		shaping.Values = append(shaping.Values, nil)
		for _, x := range task.Choices[i] {
			shaping.Values[i] = append(shaping.Values[i], float64(x))
		}
	}
	p, s, err := open(modelPath, cfg, shaping, rollout.Robot(task), o)
	if err == nil && len(p.Neutral()) != len(task.Low) {
		err = fmt.Errorf("%s gives %d action values, but the task takes %d", modelPath, len(p.Neutral()), len(task.Low))
	}
	return p, s, err
}

// open returns a policy with its running state, and a subject that is yet to get its draw.
func open(modelPath string, cfg policy.Config, shaping policy.Shaping, robot policy.Robot, o Options) (*policy.Policy, *subject, error) {
	cfg.Model, cfg.Window, cfg.Output = modelPath, policyfile.WindowOff, cmp.Or(o.Output, cfg.Output)
	cfg.State = append(slices.DeleteFunc(slices.Clone(cfg.State), func(own policy.State) bool {
		return slices.ContainsFunc(o.State, func(given policy.State) bool { return given.Input == own.Input })
	}), o.State...)
	p, err := policy.Open(cfg, shaping, robot)
	if err != nil {
		return nil, nil, err
	}
	w, err := p.Wiring(cfg)
	return p, &subject{Policy: w}, err
}

// play plays an episode to its end, and returns its first steps.
func (s *subject) play(ctx context.Context, p *policy.Policy, envs *rollout.Envs, steps int) (q sequence, _ error) {
	for p.Reset(); ; {
		t, command, err := s.act(ctx, p, envs.Belief(0))
		if err == nil {
			err = envs.Step(command)
		}
		if len(q) < steps {
			q = append(q, t)
		}
		if err != nil || envs.Terminated[0] || envs.Truncated[0] {
			return q, err
		}
	}
}
