package temporal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
	"github.com/surefoot-robotics/surefoot/policy"
)

// measurement is a policy, and the source of the sequences to measure it on.
type measurement struct {
	wiring.Policy
	// draw returns up to n sequences of up to steps steps.
	draw  func(ctx context.Context, n, steps int) ([]sequence, error)
	notes []string
}

// measure differentiates the policy itself if it can, and otherwise a proxy that imitates it.
func (m *measurement) measure(ctx context.Context, o Options) (r Result, err error) {
	if err := o.Check(); err != nil {
		return Result{}, err
	}
	o.Horizon = cmp.Or(o.Horizon, defaultHorizon)
	o.Episodes = cmp.Or(o.Episodes, defaultEpisodes)
	if o.Proxy {
		r, err = m.measureProxy(ctx, o, errors.New("one was asked for"))
	} else {
		r, err = m.measureDirectly(ctx, o)
		if errors.Is(err, errNoGradient) {
			r, err = m.measureProxy(ctx, o, err)
		}
	}
	if err != nil {
		return Result{}, fmt.Errorf("%s: %w", filepath.Base(m.actionNetwork().Path), err)
	}
	r.Notes = slices.Concat(m.notes, r.Notes, m.cautions(r, o))
	return r, nil
}

func (m *measurement) measureDirectly(ctx context.Context, o Options) (Result, error) {
	sequences, err := m.sequences(ctx, o.Episodes, o.Horizon)
	if err != nil {
		return Result{}, err
	}
	return differentiate(ctx, m.Policy, sequences, o)
}

// actionNetwork is the network whose output is the action.
func (m *measurement) actionNetwork() wiring.Network { return m.Networks[len(m.Networks)-1] }

// cautions returns the reasons why r may understate the policy's memory.
func (m *measurement) cautions(r Result, o Options) (notes []string) {
	if r.Horizon < o.Horizon {
		notes = append(notes, fmt.Sprintf("the longest sequence has %d steps, so that is the horizon", r.Horizon))
	}
	history := historyLength(m.Policy)
	switch {
	case !hasMemory(m.Policy):
		notes = append(notes, "found no recurrent state and no history; "+
			"if there is one, name its ports with --state, or give the robot file")
	case history > r.Horizon:
		notes = append(notes,
			fmt.Sprintf("the history of %d steps is longer than the horizon: raise --horizon", history))
	case r.TemporalRange == 0 && r.ProxyFit == nil:
		notes = append(notes, "no gradient reaches an earlier input within the horizon; "+
			"try a longer --horizon, or --proxy if the memory is discrete")
	}
	return notes
}

// historyLength is the number of ticks that the longest history holds.
func historyLength(p wiring.Policy) int {
	oldest := 0
	for _, n := range p.Networks {
		for _, read := range n.Reads {
			oldest = max(oldest, read.Age)
		}
	}
	return oldest + 1
}

// hasMemory reports whether p has a history or a recurrent state.
func hasMemory(p wiring.Policy) bool {
	recurrent := func(n wiring.Network) bool { return wiring.Size(n.StateIn...) > 0 }
	return historyLength(p) > 1 || slices.ContainsFunc(p.Networks, recurrent)
}

// openPolicy returns a policy with its running state, and a measurement that is yet to get
// its draw. The ports that o names replace those of cfg.
func openPolicy(
	modelPath string, cfg policy.Config, shaping policy.Shaping, robot policy.Robot, o Options,
) (*policy.Policy, *measurement, error) {
	cfg.Model = modelPath
	cfg.Window = policyfile.WindowOff
	cfg.Output = cmp.Or(o.Output, cfg.Output)
	replaced := func(own policy.State) bool {
		return slices.ContainsFunc(o.State, func(given policy.State) bool { return given.Input == own.Input })
	}
	cfg.State = slices.DeleteFunc(slices.Clone(cfg.State), replaced)
	cfg.State = append(cfg.State, o.State...)
	p, err := policy.Open(cfg, shaping, robot)
	if err != nil {
		return nil, nil, err
	}
	w, err := p.Wiring(cfg)
	return p, &measurement{Policy: w}, err
}
