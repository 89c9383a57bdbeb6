package belief

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// model is a Kalman filter over the elements that are not setpoints. Angles may
// leave their range, since filter brings each reading near the prediction.
type model interface {
	// restart forgets the past. latest is by element, and NaN where nothing was read.
	restart(latest []float64)
	predict(action []float32)
	// expect returns the distribution of an input's reading, given all so far in
	// this period. The variance is infinite if the model has no idea.
	expect(input int) (mean, variance float64)
	// observe follows expect for the same input. A jump is a reading that is true
	// although it lies far outside that distribution.
	observe(input int, value float64, jump bool)
	// settle ends a period's readings.
	settle()
	// mean and std write the elements that the model covers, and leave the rest.
	mean(dst []float64)
	std(dst []float64)
	// twin returns a model that copyFrom can fill, sharing what never changes.
	twin() model
	copyFrom(model)
	// list names what copyFrom copies.
	list(*snapshot.Codec)
}

// filter is a model behind an outlier gate for each input.
type filter struct {
	model
	*layout
	gates []gate
	order []int // of the inputs
	// prior and misses are this period's: the prediction by element, and by input
	// each reading's distance from it, or NaN if it was absent.
	prior, misses []float64
	verdicts      []verdict
}

func newFilter(l *layout, m model, order []int) *filter {
	return &filter{
		model: m, layout: l, order: order, gates: make([]gate, len(l.inputs)), verdicts: make([]verdict, len(l.inputs)),
		prior: make([]float64, len(l.elements)), misses: make([]float64, len(l.inputs)),
	}
}

func (f *filter) restart(latest []float64) {
	f.model.restart(latest)
	clear(f.gates)
}

func (f *filter) copyFrom(other *filter) {
	f.model.copyFrom(other.model)
	copy(f.gates, other.gates)
}

// update takes the readings in a fixed order, however they arrived.
func (f *filter) update(values []float64) {
	f.mean(f.prior)
	flipped := 0 // the four inputs before this belong to a quaternion that came negated
	for _, i := range f.order {
		in, value := &f.inputs[i], values[i]
		if in.quaternion && opposed(values[i:i+4], f.prior[in.element:]) {
			flipped = i + 4
		}
		if f.misses[i], f.verdicts[i] = math.NaN(), accept; math.IsNaN(value) {
			continue
		}
		if flipped-4 <= i && i < flipped {
			value = -value
		}
		mean, variance := f.expect(i)
		if turn := f.elements[in.element].turn; turn != 0 {
			value = mean + math.Remainder(value-mean, turn)
		}
		f.misses[i] = value - f.prior[in.element]
		if f.verdicts[i] = f.gates[i].judge(value, mean, variance, f.spec.Gate); f.verdicts[i] != drop {
			f.observe(i, value, f.verdicts[i] == jump)
		}
	}
	f.settle()
}

// opposed reports whether what was read of a quaternion is nearer to −q, which
// is the same rotation, than to q.
func opposed(reading, q []float64) bool {
	dot := 0.0
	for k, x := range reading {
		if !math.IsNaN(x) {
			dot += x * q[k]
		}
	}
	return dot < 0
}
