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
	doubtMemory = 100 // readings, roughly
	// A doubt of a third is twice the kinematic filter's error, if the two are unrelated.
	divergedAbove, recoveredBelow = 0.2, 0.0
)

func newEstimator(l *layout, build func(*layout) (model, error)) (*estimator, error) {
	order := make([]int, len(l.inputs))
	for i := range order {
		order[i] = i
	}
	e := &estimator{kinematic: newFilter(l, newKinematic(l), order, true), scratch: make([]float64, len(l.elements))}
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

func (e *estimator) twin() *estimator {
	twin := &estimator{kinematic: e.kinematic.twin()}
	if e.learned != nil {
		twin.learned = e.learned.twin()
	}
	return twin
}

func (e *estimator) copyFrom(other *estimator) {
	e.doubt, e.health = other.doubt, other.health
	e.kinematic.copyFrom(other.kinematic)
	if e.learned != nil {
		e.learned.copyFrom(other.learned)
	}
}

func (e *estimator) best() *filter {
	if e.learned == nil || e.released || e.health.Diverged {
		return e.kinematic
	}
	return e.learned
}

func (e *estimator) restart(latest []float64) {
	e.doubt, e.health.Diverged = 0, false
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
		e.watch()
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

// watch compares the two filters on this period's readings.
func (e *estimator) watch() {
	sum, count := 0.0, 0.0
	for i, sensor := range e.learned.model.(*learned).sensors {
		l, k := e.learned.misses[i], e.kinematic.misses[i]
		if both := l*l + k*k; both > 0 {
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
	clear(e.scratch)
	e.learned.model.mean(e.scratch)
	if slices.ContainsFunc(e.scratch, func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat32) }) {
		e.kinematic.mean(e.scratch)
		e.learned.restart(e.scratch)
		e.doubt = 1
	}
	e.health.Diverged = e.doubt > divergedAbove || e.health.Diverged && e.doubt > recoveredBelow
}
