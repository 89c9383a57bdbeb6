package temporal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
)

// subject is a policy, and the data to measure it on.
type subject struct {
	wiring.Policy
	// draw returns up to n sequences of up to steps steps.
	draw  func(ctx context.Context, n, steps int) ([]sequence, error)
	notes []string
}

func (s *subject) measure(ctx context.Context, o Options) (r Result, err error) {
	if err := o.Check(); err != nil {
		return Result{}, err
	}
	o.Horizon, o.Episodes = cmp.Or(o.Horizon, defaultHorizon), cmp.Or(o.Episodes, defaultEpisodes)
	if o.Proxy {
		r, err = s.measureProxy(ctx, o, errors.New("one was asked for"))
	} else if r, err = s.measureItself(ctx, o); errors.Is(err, errNoGradient) {
		r, err = s.measureProxy(ctx, o, err)
	}
	if err != nil {
		return Result{}, fmt.Errorf("%s: %w", filepath.Base(s.action().Path), err)
	}
	r.Notes = slices.Concat(s.notes, r.Notes, s.cautions(r, o))
	return r, nil
}

func (s *subject) measureItself(ctx context.Context, o Options) (Result, error) {
	sequences, err := s.sequences(ctx, o.Episodes, o.Horizon)
	if err != nil {
		return Result{}, err
	}
	return differentiate(ctx, s.Policy, sequences, o)
}

func (s *subject) action() wiring.Network { return s.Networks[len(s.Networks)-1] }

func (s *subject) cautions(r Result, o Options) (notes []string) {
	if r.Horizon < o.Horizon {
		notes = append(notes, fmt.Sprintf("the longest sequence has %d steps, so that is the horizon", r.Horizon))
	}
	switch depth := depth(s.Policy); {
	case !remembers(s.Policy):
		notes = append(notes, "found no recurrent state and no history; if there is one, name its ports with --state, or give the robot file")
	case depth > r.Horizon:
		notes = append(notes, fmt.Sprintf("the history of %d steps is longer than the horizon: raise --horizon", depth))
	case r.TemporalRange == 0 && r.ProxyFit == nil:
		notes = append(notes, "no gradient reaches an earlier input within the horizon; try a longer --horizon, or --proxy if the memory is discrete")
	}
	return notes
}

// depth is the number of ticks that the longest history holds.
func depth(p wiring.Policy) int {
	oldest := 0
	for _, n := range p.Networks {
		for _, read := range n.Reads {
			oldest = max(oldest, read.Age)
		}
	}
	return oldest + 1
}

func remembers(p wiring.Policy) bool {
	return depth(p) > 1 || slices.ContainsFunc(p.Networks, func(n wiring.Network) bool { return wiring.Size(n.StateIn...) > 0 })
}
