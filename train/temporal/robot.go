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
	p, m, err := openPolicy(modelPath, cfg.Policy, cfg.Action.Shaping, cfg.Robot(), o)
	if err != nil {
		return Result{}, fmt.Errorf("the policy does not fit the robot file: %w", err)
	}
	rng := rand.New(rand.NewPCG(o.Seed, 0))
	if len(logPaths) == 0 {
		m.drawNoise(p, len(cfg.Labels()), rng)
	} else if err := m.drawLogs(p, cfg, logPaths, rng); err != nil {
		return Result{}, err
	}
	return m.measure(ctx, o)
}

// estimate is a policy.Estimate that no belief made.
type estimate struct{ mean, std []float64 }

func (e estimate) Mean() []float64 { return e.mean }
func (e estimate) Std() []float64  { return e.std }

// drawNoise makes m draw sequences in which each of size values is standard-normal.
func (m *measurement) drawNoise(p *policy.Policy, size int, rng *rand.Rand) {
	e := estimate{mean: make([]float64, size), std: make([]float64, size)}
	m.draw = func(ctx context.Context, n, steps int) ([]sequence, error) {
		all := make([]sequence, n)
		for i := range all {
			p.Reset()
			for range steps {
				for k := range size {
					e.mean[k] = rng.NormFloat64()
					e.std[k] = math.Abs(rng.NormFloat64())
				}
				t, _, err := m.act(ctx, p, e)
				if err != nil {
					return nil, fmt.Errorf("on standard-normal channels: %w", err)
				}
				all[i] = append(all[i], t)
			}
		}
		return all, nil
	}
}

// drawLogs makes m cut the logs into sequences, and draw evenly among them.
func (m *measurement) drawLogs(p *policy.Policy, cfg control.Config, paths []string, rng *rand.Rand) error {
	columns := logs.Columns{Spec: cfg.BeliefSpec(), Time: "time", GuessTime: true, NumberedActions: true}
	var episodes []*logs.Episode
	var sources []string // by episode
	for _, path := range paths {
		log, err := logs.ReadAll(logs.File{Path: path, Name: path}, columns)
		if err != nil {
			return err
		}
		if commanded := len(p.Neutral()); log.Actions != 0 && log.Actions != commanded {
			return fmt.Errorf("%s has %d action columns, but the policy commands %d values", path, log.Actions, commanded)
		}
		episodes = append(episodes, log.Episodes...)
		sources = append(sources, slices.Repeat([]string{path}, len(log.Episodes))...)
		m.notes = append(m.notes, log.Notes...)
	}
	m.draw = func(ctx context.Context, n, steps int) ([]sequence, error) {
		sample := reservoir{size: n, rng: rng}
		for i, e := range episodes {
			b, err := cfg.NewBelief(p)
			if err != nil {
				return nil, err
			}
			if err := m.replay(ctx, p, b, e, steps, &sample); err != nil {
				return nil, fmt.Errorf("%s: %w", sources[i], err)
			}
		}
		return sample.kept, nil
	}
	return nil
}

// reservoir keeps a uniform sample of the sequences that it is offered.
type reservoir struct {
	size    int
	rng     *rand.Rand
	offered int
	kept    []sequence
}

func (r *reservoir) offer(seq sequence) {
	r.offered++
	if len(r.kept) < r.size {
		r.kept = append(r.kept, seq)
		return
	}
	i := r.rng.IntN(r.offered)
	if i < r.size {
		r.kept[i] = seq
	}
}

// replay runs the policy along a log, from the row by which every channel has been
// read. The last command is the log's, if it has them. sample is offered each whole
// sequence, or all of a log that is shorter than one.
func (m *measurement) replay(
	ctx context.Context, p *policy.Policy, b *belief.Belief, e *logs.Episode, steps int, sample *reservoir,
) error {
	var seq sequence
	var readings []belief.Reading
	ticks := 0
	lastCommand := p.Neutral()
	p.Reset()
	for row, values := range e.Values {
		readings = belief.AppendRow(readings[:0], values)
		b.Predict(lastCommand)
		b.Update(readings)
		started := ticks > 0 || !slices.Contains(b.Std(), math.Inf(1))
		if started {
			t, command, err := m.act(ctx, p, b)
			if err != nil {
				return fmt.Errorf("period %d: %w", row+1, err)
			}
			lastCommand = command
			ticks++
			seq = append(seq, t)
			if len(seq) == steps {
				sample.offer(seq)
				seq = nil
			}
		}
		copy(lastCommand, e.Actions[row])
	}
	if ticks == 0 {
		return errUnread
	}
	if ticks < steps {
		sample.offer(seq)
	}
	return nil
}
