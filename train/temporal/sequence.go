package temporal

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/policyfile/wiring"
	"github.com/surefoot-robotics/surefoot/policy"
)

// maxValues limits the recorded sequences, and the gradients held for one of them.
const maxValues = 128 << 20

// sequence is consecutive ticks of a policy with its running state.
type sequence []tick

type tick struct {
	points [][]float32 // for each network, its inputs and then its state
	action []float32
}

// record notes the tick that run takes, which must leave the inputs in place.
func record(p wiring.Policy, run func() error) (t tick, err error) {
	for _, n := range p.Networks {
		t.points = append(t.points, wiring.Append(make([]float32, len(n.Reads)), n.StateIn...))
	}
	err = run()
	for i, n := range p.Networks {
		wiring.Append(t.points[i][:0], n.Inputs...)
	}
	t.action = wiring.Append(nil, p.Networks[len(p.Networks)-1].Output)
	return t, err
}

// act records one tick of a policy, and returns its command.
func (s *subject) act(ctx context.Context, p *policy.Policy, estimate policy.Estimate) (t tick, command []float32, err error) {
	t, err = record(s.Policy, func() (err error) {
		command, err = p.Act(estimate)
		return errors.Join(err, ctx.Err())
	})
	return t, command, err
}

// tickSize is the number of values in a tick.
func (s *subject) tickSize() int {
	size := wiring.Size(s.action().Output)
	for _, n := range s.Networks {
		size += len(n.Reads) + wiring.Size(n.StateIn...)
	}
	return size
}

// sequences draws those that have a past.
func (s *subject) sequences(ctx context.Context, n, steps int) ([]sequence, error) {
	if size := s.tickSize(); size > maxValues/(n*steps) {
		return nil, fmt.Errorf("%d sequences of %d steps of %d values pass the limit of %d values: ask for fewer or shorter ones", n, steps, size, maxValues)
	}
	all, err := s.draw(ctx, n, steps)
	if all = slices.DeleteFunc(all, func(q sequence) bool { return len(q) < 2 }); err == nil && len(all) == 0 {
		err = errors.New("no episode or log has two steps for the policy to act on")
	}
	return all, err
}
