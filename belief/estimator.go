package belief

import (
	"math"
	"slices"
)

// estimator runs the kinematic filter and, if there is one, a learned filter
// beside it. The learned one is believed unless it predicts clearly worse.
type estimator struct {
	kinematic, learned *filter
	// doubt averages, over recent readings, how much more the learned filter
	// missed than the kinematic one: from −1, for far less, to 1.
	doubt  float64
	health Health
	// released says that there was no command, of which a learned model knows nothing.
	released bool
	scratch  []float64 // by element
}

const (
	// doubtMemory is roughly the readings that doubt averages. With each between −1 and 1,
	// chance then moves it by less than a tenth.
	doubtMemory = 100
	// A doubt of a third is twice the kinematic filter's error, if the two are unrelated.
	// The thresholds are empirical. They lie apart so that the choice does not chatter.
	divergedAbove, recoveredBelow = 0.2, 0.0
)

// newEstimator takes what makes a learned model, or nil for none.
func newEstimator(l *layout, build func(*layout) (model, error)) (*estimator, error) {
	order := make([]int, len(l.inputs))
	for i := range order {
		order[i] = i
	}
	e := &estimator{
		kinematic: newFilter(l, newKinematic(l), order, true),
		scratch:   make([]float64, len(l.elements)),
	}
	if build != nil {
		m, err := build(l)
		if err != nil {
			return nil, err
		}
		// Order bears on which reading is a surprise, so both filters follow the file's channels.
		sensors := m.(*learned).sensors
		slices.SortStableFunc(order, func(a, b int) int { return sensors[a].channel - sensors[b].channel })
		e.learned = newFilter(l, m, order, false)
	}
	return e, nil
}

// twin returns an estimator that stores state, through copyFrom. Only its filters can be run.
func (e *estimator) twin() *estimator {
	twin := &estimator{kinematic: e.kinematic.twin()}
	if e.learned != nil {
		twin.learned = e.learned.twin()
	}
	return twin
}

func (e *estimator) copyFrom(other *estimator) {
	e.doubt = other.doubt
	e.health = other.health
	e.kinematic.copyFrom(other.kinematic)
	if e.learned != nil {
		e.learned.copyFrom(other.learned)
	}
}

// best returns the filter whose estimate is the belief's.
func (e *estimator) best() *filter {
	return e.choose(e.released)
}

// choose keeps to a learned model while an optional value is silent, whatever else
// speaks against it, since the kinematic filter would know nothing of that value.
func (e *estimator) choose(released bool) *filter {
	switch {
	case e.learned == nil:
		return e.kinematic
	case e.learned.infersAValue():
		return e.learned
	case released || e.health.Diverged:
		return e.kinematic
	}
	return e.learned
}

func (e *estimator) restart(latest []float64) {
	e.doubt = 0
	e.health.Diverged = false
	e.kinematic.restart(latest)
	if e.learned != nil {
		e.learned.restart(latest)
	}
}

func (e *estimator) predict(action []float32) {
	e.released = action == nil && e.kinematic.spec.Actions > 0
	e.kinematic.predict(action)
	if e.learned != nil {
		e.learned.predict(action)
	}
}

func (e *estimator) update(values []float64) {
	e.kinematic.update(values)
	if e.learned != nil {
		e.learned.update(values)
		e.compareFilters()
		e.restartLearnedIfNotFinite()
		e.health.Diverged = e.isDiverged()
	}
	for _, v := range e.best().verdicts {
		switch v {
		case drop:
			e.health.Outliers++
		case jump:
			e.health.Jumps++
		}
	}
}

// compareFilters updates doubt from the two filters' misses of this period's readings.
func (e *estimator) compareFilters() {
	var sum, count float64
	for i, sensor := range e.learned.model.(*learned).sensors {
		l, k := e.learned.misses[i], e.kinematic.misses[i]
		both := l*l + k*k // NaN if there was no reading
		if both > 0 {
			// Both filters all but hit a reading at rest, so it counts for little. Otherwise
			// rests would outvote the motion in which the errors are made.
			weight := both / (both + sensor.restingMiss)
			sum += weight * (l*l - k*k) / (both + sensor.slack)
			count += weight
		}
	}
	if count > 0 && !e.released && !math.IsNaN(sum) {
		e.doubt += (sum/count - e.doubt) * count / (count + doubtMemory)
	}
}

// restartLearnedIfNotFinite starts a learned filter that has blown up again from the
// kinematic estimate, under the greatest doubt.
func (e *estimator) restartLearnedIfNotFinite() {
	clear(e.scratch)
	e.learned.model.mean(e.scratch)
	if slices.ContainsFunc(e.scratch, func(x float64) bool { return !fitsFloat32(x) }) {
		e.kinematic.mean(e.scratch)
		e.learned.restart(e.scratch)
		e.doubt = 1
	}
}

// isDiverged applies the thresholds to doubt, with hysteresis.
func (e *estimator) isDiverged() bool {
	if e.health.Diverged {
		return e.doubt > recoveredBelow
	}
	return e.doubt > divergedAbove
}
