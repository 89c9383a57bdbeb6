// Package belief keeps a Gaussian estimate of a robot's state from readings
// that are noisy or missing.
//
// The state is the channels' values laid end to end. Each period, call Predict
// and then Update with whichever readings arrived. Neither allocates.
package belief

import (
	"fmt"
	"math"
	"time"
)

// The models that need no file.
const (
	// Hold repeats each value's last reading.
	Hold = "hold"
	// Kinematic is a Kalman filter on each value and its rates.
	Kinematic = "kinematic"
)

// Spec is the robot as a belief sees it.
type Spec struct {
	Period   time.Duration
	Channels []Channel
	// Actions is the number of values in a command.
	Actions int
}

// Reading is one measured value.
type Reading struct {
	// Index is the value's place in the state.
	Index int
	Value float64
}

// model estimates the values that are not setpoints.
type model interface {
	// restart forgets the past. latest is NaN where nothing was ever read.
	restart(latest []float64)
	predict(action []float32)
	update(readings []Reading)
	mean(dst []float64)
	std(dst []float64)
}

// Belief is the estimate. It is not safe for concurrent use.
type Belief struct {
	elements  []element
	model     model // nil holds every value
	latest    []float64
	accepted  []Reading
	mean, std []float64
}

// New returns a belief that has seen nothing. name is Hold or Kinematic.
func New(name string, spec Spec) (*Belief, error) {
	elements, err := layOut(spec.Channels)
	if err != nil {
		return nil, err
	}
	n := len(elements)
	b := &Belief{
		elements: elements, accepted: make([]Reading, 0, n),
		latest: make([]float64, n), mean: make([]float64, n), std: make([]float64, n),
	}
	switch name {
	case Hold:
	case Kinematic:
		b.model = newKinematic(elements, spec.Period.Seconds())
	default:
		return nil, fmt.Errorf("unknown belief %q: choose %s or %s", name, Hold, Kinematic)
	}
	b.Clear()
	return b, nil
}

// Clear returns the belief to having seen nothing.
func (b *Belief) Clear() {
	for i := range b.latest {
		b.latest[i] = math.NaN()
	}
	b.Restart()
}

// Restart keeps each value's latest reading and forgets everything else.
func (b *Belief) Restart() {
	if b.model != nil {
		b.model.restart(b.latest)
	}
	b.refresh()
}

// Predict advances the belief by one period under the action that was
// commanded, which is nil if the actuators were released.
func (b *Belief) Predict(action []float32) {
	if b.model != nil {
		b.model.predict(action)
	}
}

// Update conditions the belief on this period's readings, which may be none.
// It skips a reading that is not finite.
func (b *Belief) Update(readings []Reading) {
	b.accepted = b.accepted[:0]
	for _, r := range readings {
		if !(math.Abs(r.Value) <= math.MaxFloat32) {
			continue
		}
		b.latest[r.Index] = r.Value
		if b.model != nil && !b.elements[r.Index].setpoint {
			b.accepted = append(b.accepted, r)
		}
	}
	if b.model != nil {
		b.model.update(b.accepted)
	}
	b.refresh()
}

func (b *Belief) refresh() {
	for i, x := range b.latest {
		if math.IsNaN(x) {
			x = b.elements[i].initial
		}
		b.mean[i] = x
	}
	if b.model != nil {
		b.model.mean(b.mean)
	}
}

// Mean returns the estimate as of the last Update. The slice is reused.
func (b *Belief) Mean() []float64 { return b.mean }

// Std returns each value's standard deviation, which is infinite for one that
// was never read. The slice is reused.
func (b *Belief) Std() []float64 {
	for i, e := range b.elements {
		b.std[i] = e.noise
		if math.IsNaN(b.latest[i]) && !e.setpoint {
			b.std[i] = math.Inf(1)
		}
	}
	if b.model != nil {
		b.model.std(b.std)
	}
	return b.std
}
