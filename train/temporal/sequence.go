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
	// The state is copied before run replaces it, and the inputs after run has filled them.
	for _, n := range p.Networks {
		roomForInputs := make([]float32, len(n.Reads))
		t.points = append(t.points, wiring.Append(roomForInputs, n.StateIn...))
	}
	err = run()
	for i, n := range p.Networks {
		wiring.Append(t.points[i][:0], n.Inputs...) // writes in place
	}
	t.action = wiring.Append(nil, p.Networks[len(p.Networks)-1].Output)
	return t, err
}

// act records one tick of a policy, and returns its command.
func (m *measurement) act(ctx context.Context, p *policy.Policy, e policy.Estimate) (tick, []float32, error) {
	var command []float32
	t, err := record(m.Policy, func() (err error) {
		command, err = p.Act(e)
		return errors.Join(err, ctx.Err())
	})
	return t, command, err
}

// tickSize is the number of values in a tick.
func (m *measurement) tickSize() int {
	size := wiring.Size(m.actionNetwork().Output)
	for _, n := range m.Networks {
		size += len(n.Reads) + wiring.Size(n.StateIn...)
	}
	return size
}

// sequences draws n sequences, and drops those too short to have a past.
func (m *measurement) sequences(ctx context.Context, n, steps int) ([]sequence, error) {
	if size := m.tickSize(); size > maxValues/(n*steps) {
		return nil, fmt.Errorf("%d sequences of %d steps of %d values pass the limit of %d values: "+
			"ask for fewer or shorter ones", n, steps, size, maxValues)
	}
	all, err := m.draw(ctx, n, steps)
	if err != nil {
		return nil, err
	}
	all = slices.DeleteFunc(all, func(seq sequence) bool { return len(seq) < 2 })
	if len(all) == 0 {
		return nil, errors.New("no episode or log has two steps for the policy to act on")
	}
	return all, nil
}
