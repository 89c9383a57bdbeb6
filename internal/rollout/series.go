package rollout

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"

	"github.com/surefoot-robotics/surefoot/policy"
)

// maxWorkers limits the copies of a policy that play at once.
const maxWorkers = 8

// series is the episodes that a trial has played in one window.
type series struct {
	Trial
	window   string
	policies [maxWorkers]*policy.Policy // by worker, opened on first use
	episodes []episode
}

type episode struct {
	total       float64
	steps       int
	catastrophe bool
	// actionChange is the sum of ActionChange over the steps after the first.
	actionChange float64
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
	workers := min(runtime.GOMAXPROCS(0), maxWorkers)
	errs := make([]error, workers)
	for worker := range workers {
		wg.Go(func() {
			for i := first + worker; i < n && errs[worker] == nil; i += workers {
				errs[worker] = s.play(ctx, worker, i, i+1)
			}
		})
	}
	wg.Wait()
	return cmp.Or(errs...)
}

// play fills in the episodes from first up to end, on one simulator.
func (s *series) play(ctx context.Context, worker, first, end int) (err error) {
	seed := rand.NewPCG(s.Seed, uint64(first)).Uint64()
	envs, err := NewEnvs(s.Task, Inputs{}, 1, seed)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, envs.Close()) }()
	if s.policies[worker] == nil {
		s.policies[worker], err = openPolicy(s.Trial, s.window, envs.Spec())
		if err != nil {
			return err
		}
	}
	p := s.policies[worker]
	p.SeedChoices(seed)
	if err := envs.BelieveAsPolicy(s.Task, p); err != nil {
		return fmt.Errorf("the belief of %s does not fit the task: %w", s.Model, err)
	}
	for i := first; i < end; i++ {
		s.episodes[i], err = playEpisode(ctx, p, envs)
		if err != nil {
			return fmt.Errorf("episode %d: %w", i+1, err)
		}
	}
	return nil
}

func playEpisode(ctx context.Context, p *policy.Policy, envs *Envs) (episode, error) {
	var e episode
	var last []float32
	p.Reset()
	for {
		action, err := p.Act(envs.Belief(0))
		if err != nil {
			return e, err
		}
		if err := ctx.Err(); err != nil {
			return e, err
		}
		if e.steps > 0 {
			e.actionChange += ActionChange(last, action)
		}
		last = append(last[:0], action...)
		if err := envs.Step(action); err != nil {
			return e, err
		}
		e.total += float64(envs.Reward[0])
		e.steps++
		e.catastrophe = envs.Catastrophe[0]
		if envs.Terminated[0] || envs.Truncated[0] {
			return e, nil
		}
	}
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
