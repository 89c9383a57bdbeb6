package rollout

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/sim"
)

// maxPlayers limits the copies of a policy that play at once.
const maxPlayers = 8

// series is the episodes that a trial has played in one window.
type series struct {
	Trial
	window   string
	players  [maxPlayers]*policy.Policy // opened on first use
	episodes []episode
}

type episode struct {
	total       float64
	steps       int
	catastrophe bool
}

// extend plays until there are n episodes. A built-in task starts afresh for each,
// from a seed of its own: so every window meets the same starts and the same
// noise, and the cores can share the work. Any other simulator may be slow to
// start, and plays them in a row.
func (s *series) extend(ctx context.Context, n int) error {
	first := len(s.episodes)
	if n <= first {
		return nil
	}
	s.episodes = append(s.episodes, make([]episode, n-first)...)
	if s.Task.Env == "" {
		return s.play(ctx, 0, first, n)
	}
	var wg sync.WaitGroup
	errs := make([]error, min(runtime.GOMAXPROCS(0), maxPlayers))
	for player := range errs {
		wg.Go(func() {
			for i := first + player; i < n && errs[player] == nil; i += len(errs) {
				errs[player] = s.play(ctx, player, i, i+1)
			}
		})
	}
	wg.Wait()
	return cmp.Or(errs...)
}

// play fills in the episodes from first up to end, on one simulator.
func (s *series) play(ctx context.Context, player, first, end int) (err error) {
	envs, err := NewEnvs(s.Task, Inputs{}, 1, rand.NewPCG(s.Seed, uint64(first)).Uint64())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, envs.Close()) }()
	if s.players[player] == nil {
		if s.players[player], err = open(s.Model, s.window, envs.Spec()); err != nil {
			return err
		}
	}
	p := s.players[player]
	if s.Task.Belief == "" {
		if err := envs.BelieveAs(p.Belief(), p.BeliefModel()); err != nil {
			return fmt.Errorf("the belief of %s does not fit the task: %w", s.Model, err)
		}
	}
	for i := first; i < end; i++ {
		if s.episodes[i], err = playOne(ctx, p, envs); err != nil {
			return fmt.Errorf("episode %d: %w", i+1, err)
		}
	}
	return nil
}

func playOne(ctx context.Context, p *policy.Policy, envs *Envs) (e episode, _ error) {
	for p.Reset(); ; {
		action, err := p.Act(envs.Belief(0))
		if err = cmp.Or(err, ctx.Err()); err == nil {
			err = envs.Step(action)
		}
		if err != nil {
			return e, err
		}
		e = episode{e.total + float64(envs.Reward[0]), e.steps + 1, envs.Catastrophe[0]}
		if envs.Terminated[0] || envs.Truncated[0] {
			return e, nil
		}
	}
}

func open(model, window string, task sim.Spec) (*policy.Policy, error) {
	cfg := policy.Config{Network: policy.Network{Model: model}, Window: window}
	p, err := policy.Open(cfg, policy.Shaping{}, Robot(task))
	if mistake, ok := errors.AsType[*config.Error](err); ok && mistake.Key == "policy.model" {
		return nil, mistake.Err
	} else if ok && mistake.Key == "policy.window" {
		return nil, fmt.Errorf("the window %w", mistake.Err)
	}
	if err != nil {
		return nil, fmt.Errorf("the policy does not fit the task: %w", err)
	}
	if low, _ := p.Limits(); len(low) != len(task.Low) {
		return nil, fmt.Errorf("%s gives %d action values, but the task takes %d", model, len(low), len(task.Low))
	}
	return p, nil
}

func (s *series) returns() (returns []float64) {
	for _, e := range s.episodes {
		returns = append(returns, e.total)
	}
	return returns
}

func (s *series) steps() (steps int) {
	for _, e := range s.episodes {
		steps += e.steps
	}
	return steps
}

func (s *series) longest() (steps int) {
	for _, e := range s.episodes {
		steps = max(steps, e.steps)
	}
	return steps
}
