package belief

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// model is a Kalman filter over the elements that are not setpoints. Angles may
// leave their range, since filter brings each reading near the prediction.
type model interface {
	// restart forgets the past. latest is by element, and NaN where nothing was read.
	restart(latest []float64)
	predict(action []float32)
	// predictMean is predict for a forecast: it leaves the variances meaningless.
	predictMean(action []float32)
	// expect returns the distribution of an input's reading, given all so far in
	// this period. The variance is infinite if the model has no idea.
	expect(input int) (mean, variance float64)
	// leastGated is the least variance to judge an input's readings by.
	leastGated(input int) float64
	// driven is how far the actions have moved an input's mean since it was read.
	// Only a model that is hedged need tell.
	driven(input int) float64
	// observe follows expect for the same input. A jump is a reading that is true
	// although it lies far outside that distribution.
	observe(input int, value float64, jump bool)
	// opposed reports whether the quaternion that starts at an input was read as −q.
	// A model may remember its answer.
	opposed(input int, reading, q []float64) bool
	// settle ends a period's readings.
	settle()
	// mean and std write the elements that the model covers, and leave the rest.
	mean(dst []float64)
	std(dst []float64)
	// twin returns a model that copyFrom can fill, sharing what never changes.
	twin() model
	copyFrom(model)
	// listState names what copyFrom copies.
	listState(*snapshot.Codec)
}

// filter is a model behind an outlier gate for each input.
type filter struct {
	model
	*layout
	order []int // of the inputs
	// These are by input. hedges is nil if the model is taken at its word.
	calibrations []calibration
	histories    []history
	gates        []gate
	hedges       []hedge
	// freshest is, by element, the input that was last let in.
	freshest []int
	// sinceJump is the periods since a disturbance of any input proved real.
	sinceJump int

	// prior and posterior are this period's means, by element.
	prior, posterior []float64
	// misses holds each reading's distance from the prior, or NaN if it was absent.
	misses   []float64
	verdicts []verdict // by input
}

func newFilter(l *layout, m model, order []int, hedged bool) *filter {
	inputs, elements := len(l.inputs), len(l.elements)
	f := &filter{
		model:        m,
		layout:       l,
		order:        order,
		calibrations: make([]calibration, inputs),
		histories:    make([]history, inputs),
		gates:        make([]gate, inputs),
		freshest:     make([]int, elements),
		prior:        make([]float64, elements),
		posterior:    make([]float64, elements),
		misses:       make([]float64, inputs),
		verdicts:     make([]verdict, inputs),
	}
	if hedged {
		f.hedges = make([]hedge, inputs)
	}
	return f
}

func (f *filter) twin() *filter { return newFilter(f.layout, f.model.twin(), f.order, f.hedges != nil) }

func (f *filter) isLearned() bool { return f.hedges == nil }

// infersAValue reports whether an optional element is going unread.
func (f *filter) infersAValue() bool {
	for _, element := range f.optional {
		h := &f.histories[f.freshest[element]]
		if h.count == 0 || h.age > f.silentAfter() {
			return true
		}
	}
	return false
}

func (f *filter) restart(latest []float64) {
	f.model.restart(latest)
	clear(f.histories)
	clear(f.gates)
	clear(f.calibrations)
	clear(f.hedges)
	f.sinceJump = coincidence + 1
	for i, in := range slices.Backward(f.inputs) { // so that each element's first input wins
		f.freshest[in.element] = i
	}
	for element, i := range f.freshest {
		if !math.IsNaN(latest[element]) && !f.elements[element].setpoint {
			f.histories[i].add(latest[element])
		}
	}
}

func (f *filter) copyFrom(other *filter) {
	f.model.copyFrom(other.model)
	copy(f.histories, other.histories)
	copy(f.gates, other.gates)
	copy(f.calibrations, other.calibrations)
	copy(f.hedges, other.hedges)
	copy(f.freshest, other.freshest)
	f.sinceJump = other.sinceJump
}

func (f *filter) predict(action []float32) {
	f.model.predict(action)
	f.age()
}

func (f *filter) age() {
	f.sinceJump = min(f.sinceJump, coincidence) + 1
	for i := range f.histories {
		f.histories[i].age++
	}
}

// update takes a period's readings, by input and NaN where there is none. It takes them
// in a fixed order, however they arrived.
func (f *filter) update(values []float64) {
	f.model.mean(f.prior)
	flipped := 0 // the four inputs before this belong to a quaternion that came negated
	for _, i := range f.order {
		in := &f.inputs[i]
		value := values[i]
		if in.quaternion == i {
			negated := f.opposed(i, values[i:i+4], f.prior[in.element:])
			if negated {
				flipped = i + 4
			}
		}
		if flipped-4 <= i && i < flipped {
			value = -value
		}
		f.misses[i] = math.NaN()
		f.verdicts[i] = accept
		if !math.IsNaN(value) {
			f.take(i, value)
		}
	}
	f.settle()
	if f.hedges != nil {
		f.weighCorrections()
		f.corroborate()
	}
}

// coincidence is the most periods between two inputs' disturbances that have one cause.
const coincidence = 2

// corroborate believes the readings that are being held back, if another input's has
// just proved real. An impact shakes several sensors, and spikes seldom come with one.
func (f *filter) corroborate() {
	if slices.Contains(f.verdicts, jump) {
		f.sinceJump = 0
	}
	if f.sinceJump > coincidence {
		return
	}
	for i := range f.gates {
		g := &f.gates[i]
		sinceHeld := f.histories[i].age - g.heldAge
		if g.holdsBack() && !g.distrusted && sinceHeld <= coincidence {
			g.corroborated = true
		}
	}
}

// take judges an input's reading, and observes it unless it is dropped.
func (f *filter) take(i int, value float64) {
	in := &f.inputs[i]
	h := &f.histories[i]
	g := &f.gates[i]
	distrusted := value < in.trustedLow || value > in.trustedHigh
	mean, variance := f.expect(i)
	if turn := f.elements[in.element].turn; turn != 0 {
		value += turn * math.Round((mean-value)/turn) // unwraps an angle
	}
	f.misses[i] = value - f.prior[in.element]
	gated := max(variance*f.calibrations[i].factor(h.age-1), f.leastGated(i))
	f.verdicts[i] = g.judge(candidate{
		value:      value,
		innovation: value - mean,
		variance:   gated,
		distrusted: distrusted,
		input:      in,
		history:    h,
	})
	if f.verdicts[i] == drop {
		return
	}
	driven := f.driven(i)
	f.observe(i, value, f.verdicts[i] == jump)
	if h.count > 0 {
		isOnset := f.verdicts[i] == jump || g.openedOnTrust()
		f.calibrations[i].add(h.age, value-mean, variance, isOnset)
		if f.hedges != nil {
			f.hedges[i].learn(h, mean, driven, value, isOnset)
		}
	}
	h.add(value)
	f.freshest[in.element] = i
}

// weighCorrections tells each hedge how far the model was from this period's reading,
// before and after the update.
func (f *filter) weighCorrections() {
	f.model.mean(f.posterior)
	for i := range f.inputs {
		if math.IsNaN(f.misses[i]) || f.verdicts[i] == drop {
			continue
		}
		in := &f.inputs[i]
		before := -f.misses[i]
		after := f.posterior[in.element] - f.histories[i].last
		f.hedges[i].weigh(before, after, in.noise*in.noise)
	}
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
