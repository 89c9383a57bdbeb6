package sim

import (
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

const maxDelay = 1000 // steps

func checkDelay(key string, steps int) error {
	if steps < 0 || steps > maxDelay {
		return config.Errorf(key, "must be from 0 to %d steps, not %d", maxDelay, steps)
	}
	return nil
}

// delayLine holds back each copy's rows of values by some steps.
type delayLine[T any] struct {
	steps  int
	rows   []T   // [copy][steps][width]
	oldest []int // [copy], the step of its rows that is next to leave
}

func newDelayLine[T any](n, steps, width int) delayLine[T] {
	return delayLine[T]{steps: steps, rows: make([]T, n*steps*width), oldest: make([]int, n)}
}

// fill makes values all of copy i's past.
func (d *delayLine[T]) fill(i int, values []T) {
	for step := range d.steps {
		copy(row(d.rows, i*d.steps+step, len(values)), values)
	}
}

// swap replaces values with those that copy i gave d.steps calls ago.
func (d *delayLine[T]) swap(i int, values []T) {
	if d.steps == 0 {
		return
	}
	old := row(d.rows, i*d.steps+d.oldest[i], len(values))
	for k := range values {
		values[k], old[k] = old[k], values[k]
	}
	d.oldest[i] = (d.oldest[i] + 1) % d.steps
}

func (d *delayLine[T]) list(c *snapshot.Codec) {
	snapshot.Slice(c, d.rows)
	snapshot.Slice(c, d.oldest)
}
