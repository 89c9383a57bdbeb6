// Package evaluate scores an ONNX policy on a task, through the daemon's own
// belief and policy code.
package evaluate

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/observe"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/sim"
)

// Score sums up some episodes.
type Score struct {
	Episodes     int     `json:"episodes"`
	Catastrophes int     `json:"catastrophes"`
	ReturnMean   float64 `json:"return_mean"`
	ReturnStd    float64 `json:"return_std"`
	ReturnMedian float64 `json:"return_median"`
	ReturnMin    float64 `json:"return_min"`
	LengthMean   float64 `json:"length_mean"`
}

// Run plays at least one episode. The seed fixes the result. The belief is the
// one that the policy was trained behind, unless the task names another.
func Run(ctx context.Context, model string, task sim.Config, episodes int, seed uint64) (_ Score, err error) {
	envs, err := observe.New(task, observe.Inputs{}, 1, seed)
	if err != nil {
		return Score{}, err
	}
	defer func() { err = errors.Join(err, envs.Close()) }()
	p, err := open(model, envs.Spec())
	if err != nil {
		return Score{}, err
	}
	if task.Belief == "" {
		if err := envs.BelieveAs(p.Belief(), p.BeliefModel()); err != nil {
			return Score{}, fmt.Errorf("the belief of %s does not fit the task: %w", model, err)
		}
	}
	score, returns, total, steps := Score{Episodes: episodes}, []float64(nil), 0.0, 0
	for p.Reset(); len(returns) < episodes; steps++ {
		action, err := p.Act(envs.Belief(0))
		if err = errors.Join(err, ctx.Err()); err == nil {
			err = envs.Step(action)
		}
		if err != nil {
			return Score{}, fmt.Errorf("episode %d: %w", len(returns)+1, err)
		}
		total += float64(envs.Reward[0])
		if envs.Catastrophe[0] {
			score.Catastrophes++
		}
		if envs.Terminated[0] || envs.Truncated[0] {
			returns, total = append(returns, total), 0
			p.Reset()
		}
	}
	slices.Sort(returns)
	score.ReturnMean, score.ReturnStd = stat.PopMeanStdDev(returns, nil)
	score.ReturnMedian, score.ReturnMin = (returns[(episodes-1)/2]+returns[episodes/2])/2, returns[0]
	score.LengthMean = float64(steps) / float64(episodes)
	return score, nil
}

func open(model string, task sim.Spec) (*policy.Policy, error) {
	robot := policy.Robot{Period: task.Period}
	for _, c := range task.Channels {
		robot.Channels = append(robot.Channels, policy.Channel{Name: c.Name, Size: c.Size})
	}
	p, err := policy.Open(policy.Config{Network: policy.Network{Model: model}}, policy.Shaping{}, robot)
	if mistake, ok := errors.AsType[*config.Error](err); ok && mistake.Key == "policy.model" {
		return nil, mistake.Err
	}
	if err != nil {
		return nil, fmt.Errorf("the policy does not fit the task: %w", err)
	}
	if low, _ := p.Limits(); len(low) != len(task.Low) {
		return nil, fmt.Errorf("%s gives %d action values, but the task takes %d", model, len(low), len(task.Low))
	}
	return p, nil
}
