package sim

import (
	"cmp"
	"fmt"
)

// refusal is a simulator's reason for not taking the task.
type refusal string

func (r refusal) Error() string { return "refused the task: " + string(r) }

// readSpec reads the simulator's half of the handshake. A maxSteps above 0
// replaces its time limit.
func (w *wire) readSpec(maxSteps int) (Spec, error) {
	var r reply
	if err := w.readLine(&r); err != nil {
		return Spec{}, err
	}
	switch {
	case r.Error != "":
		return Spec{}, refusal(printable(r.Error))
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
	values, err := w.readFrame(n * b.obsSize)
	if err != nil {
		return err
	}
	for j := range n {
		if err := b.storeObservation(b.Readings, first+j, row(values, j, b.obsSize)); err != nil {
			return err
		}
	}
	return nil
}

// readStep reads what a step did to those copies. steps counts each one's episode.
func (w *wire) readStep(b *Batch, first int, steps []int) error {
	width := outcomeSize + 2*b.obsSize
	values, err := w.readFrame(len(steps) * width)
	if err != nil {
		return err
	}
	for j := range steps {
		if err := b.storeStep(first+j, row(values, j, width), &steps[j]); err != nil {
			return err
		}
	}
	return nil
}

// storeStep checks and stores copy i's part of a frame: the reward, three flags, the
// observation after the step, and the first of the next episode.
func (b *Batch) storeStep(i int, values []float32, steps *int) error {
	reward := values[0]
	flags := values[1:outcomeSize]
	obs := row(values[outcomeSize:], 0, b.obsSize)
	nextEpisodeObs := row(values[outcomeSize:], 1, b.obsSize)
	if err := checkReward(float64(reward)); err != nil {
		return fmt.Errorf("answered wrongly: %w", err)
	}
	for k, name := range [...]string{"terminated", "truncated", "catastrophe"} {
		if x := flags[k]; x != 0 && x != 1 {
			return fmt.Errorf("answered wrongly: %s is %g, not 0 or 1", name, x)
		}
	}
	catastrophe := flags[2] == 1
	terminated := flags[0] == 1 || catastrophe
	truncated := flags[1] == 1 && !terminated
	b.Reward[i] = reward
	b.Terminated[i] = terminated
	b.Truncated[i] = truncated
	b.Catastrophe[i] = catastrophe
	if terminated || truncated {
		*steps = 0
		finalErr := b.storeObservation(b.Final, i, obs)
		nextErr := b.storeObservation(b.Readings, i, nextEpisodeObs)
		return cmp.Or(finalErr, nextErr)
	}
	*steps++
	if *steps >= b.spec.MaxSteps {
		return fmt.Errorf("did not truncate an episode at max_steps, %d", b.spec.MaxSteps)
	}
	return b.storeObservation(b.Readings, i, obs)
}

// storeObservation writes values to the ith of rows, and checks them.
func (b *Batch) storeObservation(rows []float64, i int, values []float32) error {
	obs := row(rows, i, b.obsSize)
	for k, x := range values {
		obs[k] = float64(x)
	}
	if err := b.spec.checkObservation(obs); err != nil {
		return fmt.Errorf("answered wrongly: %w", err)
	}
	return nil
}
