package belief

import (
	"math"
	"slices"
)

// kinematic filters each chain of rates on its own, as a track.
type kinematic struct {
	tracks []track
	slots  []slot // by input
	// The tracks' memory, in blocks that copy quickly.
	filters []motionFilter
	sensors []sensorFit
	floats  []float64
}

// slot is where an input's readings go.
type slot struct{ track, order, sensor int }

func newKinematic(l *layout) *kinematic {
	k := &kinematic{slots: make([]slot, len(l.inputs))}
	places := make([]slot, len(l.elements))
	for i, e := range l.elements {
		startsChain := !e.setpoint && e.integral == none
		if !startsChain {
			continue
		}
		shape := &trackShape{actions: l.spec.Actions}
		for j := i; j != none; j = l.elements[j].rate {
			places[j] = slot{track: len(k.tracks), order: len(shape.elements)}
			shape.elements = append(shape.elements, j)
		}
		shape.motions = motionsFor(len(shape.elements), l.spec.Period.Seconds(), l.spec.Actions > 0)
		k.tracks = append(k.tracks, track{trackShape: shape})
	}
	for i, in := range l.inputs {
		if l.elements[in.element].setpoint {
			continue
		}
		at := places[in.element]
		shape := k.tracks[at.track].trackShape
		at.sensor = len(shape.noise)
		k.slots[i] = at
		shape.noise = append(shape.noise, in.noise*in.noise)
		shape.orders = append(shape.orders, at.order)
	}
	k.allocate()
	return k
}

// allocate makes the blocks of memory, and gives each track its part of them.
func (k *kinematic) allocate() {
	var filterCount, sensorCount, floatCount int
	for _, t := range k.tracks {
		filterCount += len(t.motions)
		sensorCount += len(t.motions) * len(t.noise)
		floatCount += 2 * t.actions
	}
	k.filters = make([]motionFilter, filterCount)
	k.sensors = make([]sensorFit, sensorCount)
	k.floats = make([]float64, floatCount)

	filtersLeft := k.filters
	sensorsLeft := k.sensors
	floatsLeft := k.floats
	for i := range k.tracks {
		t := &k.tracks[i]
		t.bank = carve(&filtersLeft, len(t.motions))
		t.sensors = carve(&sensorsLeft, len(t.motions)*len(t.noise))
		t.gains = carve(&floatsLeft, t.actions)
		t.pushed = carve(&floatsLeft, t.actions)
	}
}

// carve cuts the first n elements off a block, and returns them.
func carve[T any](block *[]T, n int) []T {
	part := (*block)[:n:n]
	*block = (*block)[n:]
	return part
}

func (k *kinematic) twin() model {
	twin := &kinematic{tracks: slices.Clone(k.tracks), slots: k.slots}
	twin.allocate()
	return twin
}

func (k *kinematic) copyFrom(m model) {
	other := m.(*kinematic)
	copy(k.filters, other.filters)
	copy(k.sensors, other.sensors)
	copy(k.floats, other.floats)
	for i := range k.tracks {
		k.tracks[i].trackState = other.tracks[i].trackState
	}
}

func (k *kinematic) restart(latest []float64) {
	for i := range k.tracks {
		k.tracks[i].restart(latest)
	}
}

func (k *kinematic) predict(action []float32) {
	for i := range k.tracks {
		k.tracks[i].predict(action)
	}
}

func (k *kinematic) expect(input int) (mean, variance float64) {
	at := k.slots[input]
	return k.tracks[at.track].expect(at.order, at.sensor)
}

func (*kinematic) leastGated(int) float64 { return 0 }

func (k *kinematic) driven(input int) float64 {
	at := k.slots[input]
	return k.tracks[at.track].driven(at.order)
}

func (k *kinematic) observe(input int, value float64, jump bool) {
	at := k.slots[input]
	k.tracks[at.track].observe(at.order, at.sensor, value, jump)
}

func (*kinematic) opposed(_ int, reading, q []float64) bool { return opposed(reading, q) }

func (k *kinematic) predictMean(action []float32) {
	for i := range k.tracks {
		k.tracks[i].predictMean(action)
	}
}

func (k *kinematic) settle() {
	for i := range k.tracks {
		k.tracks[i].weigh()
	}
}

func (k *kinematic) mean(dst []float64) {
	for i := range k.tracks {
		t := &k.tracks[i]
		for order, element := range t.elements {
			dst[element] = t.mean(order)
		}
	}
}

func (k *kinematic) std(dst []float64) {
	for i := range k.tracks {
		t := &k.tracks[i]
		for order, element := range t.elements {
			dst[element] = math.Sqrt(t.variance(order, t.mean(order)))
		}
	}
}
