package temporal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/logs"
	"github.com/surefoot-robotics/surefoot/policy"
)

var errUnread = errors.New("a channel has no valid reading, so the policy never starts")

// OnRobot measures a policy as a robot file wires it, history and encoders
// included, on stretches of CSV logs that pass through the robot's belief. With no
// logs, the channels are standard-normal.
func OnRobot(ctx context.Context, modelPath string, cfg control.Config, logPaths []string, o Options) (Result, error) {
	if err := cfg.Check(); err != nil {
		return Result{}, err
	}
	p, s, err := open(modelPath, cfg.Policy, cfg.Action.Shaping, cfg.Robot(), o)
	if err != nil {
		return Result{}, fmt.Errorf("the policy does not fit the robot file: %w", err)
	}
	rng := rand.New(rand.NewPCG(o.Seed, 0))
	if len(logPaths) == 0 {
		s.drawNoise(p, len(cfg.Labels()), rng)
	} else if err := s.drawLogs(p, cfg, logPaths, rng); err != nil {
		return Result{}, err
	}
	return s.measure(ctx, o)
}

type estimate struct{ mean, std []float64 }

func (e estimate) Mean() []float64 { return e.mean }
func (e estimate) Std() []float64  { return e.std }

func (s *subject) drawNoise(p *policy.Policy, size int, rng *rand.Rand) {
	e := estimate{make([]float64, size), make([]float64, size)}
	s.draw = func(ctx context.Context, n, steps int) ([]sequence, error) {
		all := make([]sequence, n)
		for i := range all {
			p.Reset()
			for range steps {
				for k := range size {
					e.mean[k], e.std[k] = rng.NormFloat64(), math.Abs(rng.NormFloat64())
				}
				t, _, err := s.act(ctx, p, e)
				if err != nil {
					return nil, fmt.Errorf("on standard-normal channels: %w", err)
				}
				all[i] = append(all[i], t)
			}
		}
		return all, nil
	}
}

// drawLogs cuts the logs into stretches, and draws evenly among them.
func (s *subject) drawLogs(p *policy.Policy, cfg control.Config, paths []string, rng *rand.Rand) error {
	columns := logs.Columns{Spec: cfg.BeliefSpec(), Time: "time", NumberedActions: true}
	var episodes []*logs.Episode
	for _, path := range paths {
		e, err := logs.ReadAll(path, columns)
		if err != nil {
			return err
		}
		if len(e.Actions) > 0 && len(e.Actions[0]) != 0 && len(e.Actions[0]) != len(p.Neutral()) {
			return fmt.Errorf("%s has %d action columns, but the policy commands %d values", path, len(e.Actions[0]), len(p.Neutral()))
		}
		episodes, s.notes = append(episodes, e), append(s.notes, e.Notes...)
	}
	s.draw = func(ctx context.Context, n, steps int) (all []sequence, _ error) {
		seen := 0
		keep := func(q sequence) {
			if seen++; len(all) < n {
				all = append(all, q)
			} else if i := rng.IntN(seen); i < n {
				all[i] = q
			}
		}
		for i, e := range episodes {
			b, err := cfg.NewBelief(p)
			if err != nil {
				return nil, err
			}
			if err := s.follow(ctx, p, b, e, steps, keep); err != nil {
				return nil, fmt.Errorf("%s: %w", paths[i], err)
			}
		}
		return all, nil
	}
	return nil
}

// follow runs the policy along a log, from the row by which every channel has been
// read. The last command is the log's, if it has them. keep gets each whole stretch,
// or all of a log that is shorter than one.
func (s *subject) follow(ctx context.Context, p *policy.Policy, b *belief.Belief, e *logs.Episode, steps int, keep func(sequence)) error {
	var q sequence
	var readings []belief.Reading
	ticks, last := 0, p.Neutral()
	p.Reset()
	for row, values := range e.Values {
		readings = belief.AppendRow(readings[:0], values)
		b.Predict(last)
		b.Update(readings)
		if ticks > 0 || !slices.Contains(b.Std(), math.Inf(1)) {
			t, command, err := s.act(ctx, p, b)
			if err != nil {
				return fmt.Errorf("period %d: %w", row+1, err)
			}
			if q, ticks, last = append(q, t), ticks+1, command; len(q) == steps {
				keep(q)
				q = nil
			}
		}
		copy(last, e.Actions[row])
	}
	if ticks == 0 {
		return errUnread
	} else if ticks < steps {
		keep(q)
	}
	return nil
}
