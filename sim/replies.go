package sim

import (
	"cmp"
	"fmt"
)

// readSpec reads the simulator's half of the handshake. A maxSteps above 0
// replaces its time limit.
func (w *wire) readSpec(maxSteps int) (Spec, error) {
	var r reply
	switch err := w.readLine(&r); {
	case err != nil:
		return Spec{}, err
	case r.Error != "":
		return Spec{}, fmt.Errorf("refused the task: %s", printable(r.Error))
	case r.Protocol != protocolVersion:
		return Spec{}, fmt.Errorf("speaks protocol %d, but this program speaks %d", r.Protocol, protocolVersion)
	}
	spec := r.spec()
	spec.MaxSteps = cmp.Or(maxSteps, spec.MaxSteps)
	if err := spec.check(); err != nil {
		return Spec{}, fmt.Errorf("sent a wrong spec: %w", err)
	}
	return spec, nil
}

// readStart reads the first observations of n copies into b, from copy first on.
func (w *wire) readStart(b *Batch, first, n int) error {
	values, err := w.readFrame(n * b.size)
	for j := 0; j < n && err == nil; j++ {
		err = b.accept(b.Readings, first+j, row(values, j, b.size))
	}
	return err
}

// readStep reads what a step did to those copies. steps counts each one's episode.
func (w *wire) readStep(b *Batch, first int, steps []int) error {
	width := outcomeSize + 2*b.size
	values, err := w.readFrame(len(steps) * width)
	for j := 0; j < len(steps) && err == nil; j++ {
		err = b.acceptStep(first+j, row(values, j, width), &steps[j])
	}
	return err
}

func (b *Batch) acceptStep(i int, values []float32, steps *int) error {
	if err := checkReward(float64(values[0])); err != nil {
		return fmt.Errorf("answered wrongly: %w", err)
	}
	for k, name := range [...]string{"terminated", "truncated", "catastrophe"} {
		if x := values[1+k]; x != 0 && x != 1 {
			return fmt.Errorf("answered wrongly: %s is %g, not 0 or 1", name, x)
		}
	}
	b.Reward[i], b.Catastrophe[i] = values[0], values[3] == 1
	b.Terminated[i] = values[1] == 1 || b.Catastrophe[i]
	b.Truncated[i] = values[2] == 1 && !b.Terminated[i]
	obs, next := row(values[outcomeSize:], 0, b.size), row(values[outcomeSize:], 1, b.size)
	if b.Terminated[i] || b.Truncated[i] {
		*steps = 0
		return cmp.Or(b.accept(b.Final, i, obs), b.accept(b.Readings, i, next))
	}
	if *steps++; *steps >= b.spec.MaxSteps {
		return fmt.Errorf("did not truncate an episode at max_steps, %d", b.spec.MaxSteps)
	}
	return b.accept(b.Readings, i, obs)
}

func (b *Batch) accept(rows []float64, i int, values []float32) error {
	obs := row(rows, i, b.size)
	for k, x := range values {
		obs[k] = float64(x)
	}
	if err := b.spec.checkObservation(obs); err != nil {
		return fmt.Errorf("answered wrongly: %w", err)
	}
	return nil
}
