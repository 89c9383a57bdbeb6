// Package belief keeps a Gaussian estimate of a robot's state from readings
// that are noisy, late or missing.
//
// The state is the channels' values laid end to end. Each period, call Predict
// and then Update with whichever readings arrived. Neither allocates.
package belief

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// The models that need no file.
const (
	// Hold repeats each value's last reading.
	Hold = "hold"
	// Kinematic is a Kalman filter on each value and its rates, which tunes itself.
	Kinematic = "kinematic"
)

// MaxLag is the most periods by which a reading can be late.
const MaxLag = 256

// Spec is the robot as a belief sees it.
type Spec struct {
	Period time.Duration
	// Channels may repeat a name, for a quantity that several sensors read. The
	// state then holds it once, where it first appears.
	Channels []Channel
	// Actions is the number of values in a command.
	Actions int
	// Gate is how many standard deviations from its prediction a reading must be,
	// at least, to count as an outlier. Zero means 6, and infinity keeps them all.
	Gate float64
	// Lag is how many periods late a reading may be, up to MaxLag.
	Lag int
}

// Reading is one measured value.
type Reading struct {
	// Index is the value's place among all of Spec.Channels laid end to end. If
	// no name repeats, that is its place in the state.
	Index int
	Value float64
	// Lag is how many periods ago it was measured.
	Lag int
}

// Health is how the belief has fared since it was made.
type Health struct {
	// Outliers counts the readings dropped as spikes or as out of range, and
	// Jumps the times that the gate gave way to a streak of them.
	Outliers uint64 `json:"outliers"`
	Jumps    uint64 `json:"jumps"`
	// Diverged says that a learned model does not fit the readings now, so that
	// the estimate is the kinematic one.
	Diverged bool `json:"diverged"`
}

// Belief is the estimate. It is not safe for concurrent use.
type Belief struct {
	*layout
	timeline  *timeline // nil holds every value
	latest    []latest  // by element
	tick      int64
	invalid   uint64
	mean, std []float64
	// stdIsCurrent spares each of a policy's std terms the work for the whole state.
	stdIsCurrent bool
}

type latest struct {
	value float64 // NaN if never read
	tick  int64
	// turned says that an angle's sensor counts from 0 to a full turn.
	turned bool
}

// New returns a belief that has seen nothing. name is Hold, Kinematic, or the
// path of a model that `surefoot fit` wrote.
func New(name string, spec Spec) (*Belief, error) {
	if name == Hold || name == Kinematic {
		return newBelief(spec, name == Hold, nil)
	}
	model, err := Load(name)
	if err != nil {
		return nil, err
	}
	return model.New(spec)
}

// newBelief takes what makes a learned model, or nil for none.
func newBelief(spec Spec, hold bool, learned func(*layout) (model, error)) (*Belief, error) {
	if spec.Lag < 0 || spec.Lag > MaxLag {
		return nil, fmt.Errorf("readings can be at most %d periods late, not %d", MaxLag, spec.Lag)
	}
	if spec.Gate = cmp.Or(spec.Gate, 6); !(spec.Gate >= 1) {
		return nil, config.Errorf("gate", "must be at least 1 standard deviation")
	}
	l, err := newLayout(spec)
	if err != nil {
		return nil, err
	}
	n := len(l.elements)
	b := &Belief{layout: l, latest: make([]latest, n), mean: make([]float64, n), std: make([]float64, n)}
	if !hold {
		if b.timeline, err = newTimeline(l, learned); err != nil {
			return nil, err
		}
	}
	b.Clear()
	return b, nil
}

// Clear returns the belief to having seen nothing.
func (b *Belief) Clear() {
	for i := range b.latest {
		b.latest[i] = latest{value: math.NaN(), tick: math.MinInt64}
	}
	b.Restart()
}

// Restart keeps each value's latest reading and forgets everything else.
func (b *Belief) Restart() {
	if b.timeline != nil {
		for i := range b.latest {
			b.mean[i] = b.latest[i].value
		}
		b.timeline.restart(b.mean)
	}
	b.refresh()
}

// Predict advances the belief by one period under the action that was
// commanded, which is nil if the actuators were released.
func (b *Belief) Predict(action []float32) {
	b.tick++
	b.stdIsCurrent = false
	if b.timeline != nil {
		b.timeline.predict(action)
	}
}

// Update conditions the belief on this period's readings, which may be none. It
// skips a reading that is not finite, or is later than Spec.Lag allows.
func (b *Belief) Update(readings []Reading) {
	for _, r := range readings {
		in := &b.inputs[r.Index]
		if !(math.Abs(r.Value) <= math.MaxFloat32) || r.Lag < 0 || r.Lag > b.spec.Lag {
			continue
		}
		e, l := &b.elements[in.element], &b.latest[in.element]
		// A range describes the sensor, so it cannot forbid a setpoint's default.
		isDefault := e.setpoint && r.Value == e.initial
		if (r.Value < in.low || r.Value > in.high) && !isDefault {
			b.invalid++
			continue
		}
		if then := b.tick - int64(r.Lag); then >= l.tick {
			*l = latest{r.Value, then, r.Value > e.turn/2 || l.turned && r.Value >= 0}
		}
		if b.timeline != nil && !e.setpoint {
			b.timeline.add(r)
		}
	}
	if b.timeline != nil {
		b.timeline.update()
	}
	b.refresh()
}

func (b *Belief) refresh() {
	b.stdIsCurrent = false
	for i := range b.latest {
		if b.mean[i] = b.latest[i].value; math.IsNaN(b.mean[i]) {
			b.mean[i] = b.elements[i].initial
		}
	}
	if b.timeline != nil {
		b.timeline.now.best().mean(b.mean)
		b.present()
	}
}

// present puts angles and quaternions in the form that their sensors use.
func (b *Belief) present() {
	for _, i := range b.angles {
		turn := b.elements[i].turn
		if b.mean[i] = math.Remainder(b.mean[i], turn); b.mean[i] < 0 && b.latest[i].turned {
			b.mean[i] += turn
		}
	}
	for _, start := range b.quaternions {
		q, norm, along, newest := b.mean[start:start+4], 0.0, 0.0, int64(math.MinInt64)
		for k, x := range q {
			norm += x * x
			// Only a large component shows the sign, and the newest one counts.
			if l := b.latest[start+k]; math.Abs(l.value) > 0.3 && l.tick >= newest {
				along, newest = x*l.value, l.tick
			}
		}
		if norm = math.Copysign(math.Sqrt(norm), along); norm != 0 {
			for k := range q {
				q[k] /= norm
			}
		}
	}
}

// Mean returns the estimate as of the last Update. The slice is reused.
func (b *Belief) Mean() []float64 { return b.mean }

// Std returns each value's standard deviation, which is infinite for one that
// was never read. Under Hold it is the sensor's noise. The slice is reused.
func (b *Belief) Std() []float64 {
	if b.stdIsCurrent {
		return b.std
	}
	b.stdIsCurrent = true
	for i := range b.std {
		b.std[i] = b.elements[i].noise
	}
	if b.timeline != nil {
		b.timeline.now.best().std(b.std)
	}
	for i := range b.std {
		if math.IsNaN(b.latest[i].value) && !b.elements[i].setpoint {
			b.std[i] = math.Inf(1)
		}
	}
	return b.std
}

// Health reports on outliers and on a learned model.
func (b *Belief) Health() Health {
	var h Health
	if b.timeline != nil {
		h = b.timeline.now.health
	}
	h.Outliers += b.invalid
	return h
}
