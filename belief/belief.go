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
	"github.com/surefoot-robotics/surefoot/internal/rotation"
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

// defaultGate is in standard deviations. Normal noise passes it twice in a billion readings.
const defaultGate = 6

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

// AppendRow appends a reading for each value of a row that holds every input in
// order. NaN marks a value that is missing.
func AppendRow(readings []Reading, row []float64) []Reading {
	for i, x := range row {
		if !math.IsNaN(x) {
			readings = append(readings, Reading{Index: i, Value: x})
		}
	}
	return readings
}

// Health is how the belief has fared since it was made.
type Health struct {
	// Outliers counts the readings dropped as spikes or as invalid, and
	// Jumps the times that the gate gave way to a second one.
	Outliers uint64 `json:"outliers"`
	Jumps    uint64 `json:"jumps"`
	// Diverged says that a learned model does not fit the readings now, so that
	// the estimate is the kinematic one.
	Diverged bool `json:"diverged"`
}

// Within this package, an element is one value of the state, and an input is one sensor's
// view of an element. A reading passes down these layers:
//
//	Belief     refuses what cannot be true, and holds setpoints
//	timeline   puts it in its own period, and runs the later ones again
//	estimator  runs a kinematic and a learned filter, and chooses between them
//	filter     gates outliers, calibrates the variance, and hedges the mean
//	model      is the Kalman filter: a bank for each track, or a learned extended one

// Belief is the estimate. It is not safe for concurrent use.
type Belief struct {
	*layout
	timeline              *timeline                  // nil holds every value
	latest                []latest                   // by element
	lengths               []rotation.QuaternionCheck // by layout.lengthOf
	tick                  int64                      // the periods so far
	invalid               uint64                     // the readings that could not be true
	mean, std, settledStd []float64
	// stdIsCurrent spares each of a policy's std terms the work for the whole state.
	stdIsCurrent bool
}

// latest is an element's newest reading, whatever the gate made of it.
type latest struct {
	value float64 // NaN if never read
	tick  int64   // when it was measured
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
	spec.Gate = cmp.Or(spec.Gate, defaultGate)
	if !(spec.Gate >= 1) {
		return nil, config.Errorf("gate", "must be at least 1 standard deviation")
	}
	l, err := newLayout(spec)
	if err != nil {
		return nil, err
	}
	n := len(l.elements)
	b := &Belief{
		layout:     l,
		latest:     make([]latest, n),
		lengths:    make([]rotation.QuaternionCheck, len(l.lengthOf)),
		mean:       make([]float64, n),
		std:        make([]float64, n),
		settledStd: make([]float64, n),
	}
	if !hold {
		b.timeline, err = newTimeline(l, learned)
		if err != nil {
			return nil, err
		}
	}
	b.Clear()
	return b, nil
}

// Clear returns the belief to having seen nothing.
func (b *Belief) Clear() {
	clear(b.lengths)
	for i := range b.latest {
		b.latest[i] = latest{value: math.NaN(), tick: math.MinInt64}
	}
	b.Restart()
}

// Restart keeps each value's latest reading and forgets everything else. Where
// the gate is holding that reading back, it keeps the estimate instead.
func (b *Belief) Restart() {
	if b.timeline != nil {
		b.replaceHeldReadings()
		for i := range b.latest {
			b.mean[i] = b.latest[i].value
			isOld := b.latest[i].tick < b.tick-int64(b.silentAfter())
			if b.elements[i].optional && isOld && b.Learned() {
				b.mean[i] = math.NaN() // it is better inferred than taken from long ago
			}
		}
		b.timeline.restart(b.mean)
	}
	b.refresh()
}

// replaceHeldReadings puts the estimate in the place of each latest reading that the
// gate is holding back. It overwrites mean.
func (b *Belief) replaceHeldReadings() {
	f := b.timeline.now.best()
	f.mean(b.mean) // at the readings' own scale, which a quaternion's estimate is not
	for i, in := range b.inputs {
		if !f.gates[i].holdsBack() {
			continue
		}
		first := in.element
		count := 1
		if in.quaternion != none { // all four go together, since the estimate may have the other sign
			first = b.inputs[in.quaternion].element
			count = 4
		}
		for element := first; element < first+count; element++ {
			if !math.IsNaN(b.latest[element].value) {
				b.latest[element].value = b.mean[element]
			}
		}
	}
}

// Distrust gives, for each reading's Index, the bounds beyond which a surprising reading is
// always held back for a second one, however plausible it is otherwise.
func (b *Belief) Distrust(low, high []float64) {
	for i := range b.inputs {
		b.inputs[i].trustedLow, b.inputs[i].trustedHigh = low[i], high[i]
	}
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

// Revise corrects the action that Predict was given lag periods ago, up to Spec.Lag.
// Call it between Predict and Update.
func (b *Belief) Revise(lag int, action []float32) {
	if b.timeline != nil && lag >= 0 && lag <= b.spec.Lag {
		b.timeline.revise(lag, action)
	}
}

// Update conditions the belief on this period's readings, which may be none. It
// skips a reading that is not finite, or is later than Spec.Lag allows. A quaternion's
// readings are judged together if they come in a row.
func (b *Belief) Update(readings []Reading) {
	for len(readings) > 0 {
		n, valid := b.checkQuaternion(readings)
		for _, r := range readings[:n] {
			b.add(r, valid)
		}
		readings = readings[n:]
	}
	if b.timeline != nil {
		b.timeline.update()
	}
	b.refresh()
}

// checkQuaternion returns how many of the first readings belong together, and
// whether they can be true. Unless they are a quaternion's, that is one, and it can.
func (b *Belief) checkQuaternion(readings []Reading) (n int, valid bool) {
	first := b.inputs[readings[0].Index].quaternion
	if first == none {
		return 1, true
	}
	q := [4]float64{math.NaN(), math.NaN(), math.NaN(), math.NaN()}
	for _, r := range readings {
		belongs := b.inputs[r.Index].quaternion == first && r.Lag == readings[0].Lag
		if !belongs || !math.IsNaN(q[r.Index-first]) { // a repeat starts the next quaternion
			break
		}
		q[r.Index-first] = r.Value
		n++
	}
	return n, b.lengths[b.lengthOf[first]].Valid(q)
}

// fitsFloat32 reports whether x is finite even as a float32, which is how a policy reads it.
func fitsFloat32(x float64) bool { return math.Abs(x) <= math.MaxFloat32 }

// add notes a reading and passes it to the timeline, unless it cannot be true.
func (b *Belief) add(r Reading, valid bool) {
	if !fitsFloat32(r.Value) || r.Lag < 0 || r.Lag > b.spec.Lag {
		return
	}
	in := &b.inputs[r.Index]
	e := &b.elements[in.element]
	// A range describes the sensor, so it cannot forbid a setpoint's default.
	isDefault := e.setpoint && r.Value == e.initial
	outOfRange := r.Value < in.low || r.Value > in.high
	if !valid || outOfRange && !isDefault {
		b.invalid++
		return
	}
	l := &b.latest[in.element]
	measuredAt := b.tick - int64(r.Lag)
	if measuredAt >= l.tick {
		// An angle past half a turn shows the sensor's range, until a negative one disproves it.
		turned := r.Value > e.turn/2 || l.turned && r.Value >= 0
		*l = latest{value: r.Value, tick: measuredAt, turned: turned}
	}
	if b.timeline != nil && !e.setpoint {
		b.timeline.add(r)
	}
}

func (b *Belief) refresh() {
	b.stdIsCurrent = false
	b.writeMean(b.mean, b.best())
}

// best returns the filter whose estimate is the belief's, or nil under Hold.
func (b *Belief) best() *filter {
	if b.timeline == nil {
		return nil
	}
	return b.timeline.now.best()
}

// writeMean gives what f does not cover its latest reading, or else its default.
func (b *Belief) writeMean(mean []float64, f *filter) {
	for i := range b.latest {
		mean[i] = b.latest[i].value
		if math.IsNaN(mean[i]) {
			mean[i] = b.elements[i].initial
		}
	}
	if f != nil {
		f.mean(mean)
		b.wrapAngles(mean)
		b.normaliseQuaternions(mean)
	}
}

// wrapAngles puts each angle in the range that its sensor uses.
func (b *Belief) wrapAngles(mean []float64) {
	for _, i := range b.angles {
		turn := b.elements[i].turn
		mean[i] = math.Remainder(mean[i], turn)
		if mean[i] < 0 && b.latest[i].turned {
			mean[i] += turn
		}
	}
}

// leastSignedComponent is the size above which a quaternion's component is too far from
// zero for noise to have changed its sign. A unit quaternion has one of 0.5 at least.
const leastSignedComponent = 0.3

// normaliseQuaternions gives each quaternion a length of 1, and its sensor's sign.
func (b *Belief) normaliseQuaternions(mean []float64) {
	for _, start := range b.quaternions {
		q := mean[start : start+4]
		squares := 0.0
		agreement := 0.0 // negative if the newest large reading has the other sign
		newest := int64(math.MinInt64)
		for k, x := range q {
			squares += x * x
			l := b.latest[start+k]
			if math.Abs(l.value) > leastSignedComponent && l.tick >= newest {
				agreement = x * l.value
				newest = l.tick
			}
		}
		norm := math.Copysign(math.Sqrt(squares), agreement)
		if norm == 0 {
			continue
		}
		for k := range q {
			q[k] /= norm
		}
	}
}

// Mean returns the estimate as of the last Update. The slice is reused.
func (b *Belief) Mean() []float64 { return b.mean }

// Std returns each value's standard deviation, which is infinite for one that
// was never read, unless it is optional and a learned model infers it. It is wide
// enough for a reading that the gate is holding back to be true. Under Hold it is
// the sensor's noise. The slice is reused.
func (b *Belief) Std() []float64 {
	b.refreshStd()
	return b.std
}

// SettledStd is Std without the readings that the gate is holding back, and it is zero for
// a value that a learned model has only begun to infer. It is for limits, which neither
// a lone spike nor a restart must trip.
func (b *Belief) SettledStd() []float64 {
	b.refreshStd()
	return b.settledStd
}

func (b *Belief) refreshStd() {
	if b.stdIsCurrent {
		return
	}
	b.stdIsCurrent = true
	b.writeStd(b.settledStd, b.best())
	copy(b.std, b.settledStd)
	if b.timeline != nil {
		b.best().addSuspicion(b.std)
		b.best().clearUnsettled(b.settledStd)
	}
}

func (b *Belief) writeStd(std []float64, f *filter) {
	for i := range std {
		std[i] = b.elements[i].noise
	}
	if f != nil {
		f.std(std)
	}
	infers := f != nil && f.isLearned()
	for i := range std {
		e := &b.elements[i]
		isKnown := !math.IsNaN(b.latest[i].value) || e.setpoint || (e.optional && infers)
		if !isKnown {
			std[i] = math.Inf(1)
		}
	}
}

// Learned reports whether the belief has a learned model, and so can infer a value from the others.
func (b *Belief) Learned() bool { return b.timeline != nil && b.timeline.now.learned != nil }

// Health reports on outliers and on a learned model.
func (b *Belief) Health() Health {
	var h Health
	if b.timeline != nil {
		h = b.timeline.now.health
	}
	h.Outliers += b.invalid
	return h
}
