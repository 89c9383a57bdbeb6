package belief

import "math"

// mean writes the estimate of each element that is not a setpoint.
func (f *filter) mean(dst []float64) {
	f.model.mean(dst)
	for element := range dst {
		dst[element] = f.hedged(element, dst[element])
	}
}

// hedged returns an element's estimate, given the model's mean.
func (f *filter) hedged(element int, mean float64) float64 {
	i := f.freshest[element]
	h := &f.histories[i]
	g := &f.gates[i]
	switch {
	case f.hedges == nil || h.count == 0:
		return mean
	case f.elements[element].fused: // it has no one raw reading to fall back on
		return mean
	case f.followsRate(element):
		departure := mean - h.last
		return h.last + f.hedges[i].share(h.age, departure)*departure
	case g.holdsBack() && g.corroborated && h.age > g.heldAge: // another sensor must stand in for its next reading
		return g.held
	case h.twoValued(): // nothing between its values is ever true
		return h.last
	case g.hasJustOpened(): // the model is known to be wrong
		return h.last
	case h.age > 0 && h.count < fewestReadings: // the hedge has too little evidence
		return mean
	}
	driven := f.driven(i)
	return h.last + f.hedges[i].share(h.age, driven)*f.hedges[i].departure(h, mean, driven)
}

// followsRate reports whether an element's rate has been read since it was itself.
// Its estimate then rests on a measurement, not on extrapolation.
func (f *filter) followsRate(element int) bool {
	rate := f.elements[element].rate
	if rate == none {
		return false
	}
	ofRate := &f.histories[f.freshest[rate]]
	return ofRate.count > 0 && ofRate.age < f.histories[f.freshest[element]].age
}

// std writes the root mean square error of what mean writes.
func (f *filter) std(dst []float64) {
	f.model.std(dst)
	f.model.mean(f.posterior)
	for element, i := range f.freshest {
		if f.elements[element].setpoint || f.histories[i].count == 0 {
			continue
		}
		variance := f.calibrated(i, dst[element]*dst[element])
		if f.hedges != nil && !f.elements[element].fused {
			mean := f.posterior[element]
			variance = f.hedgedVariance(i, variance, f.hedged(element, mean)-mean)
		}
		dst[element] = math.Sqrt(variance)
	}
}

// calibrated adds to a variance what the input's innovations have shown beyond the
// model's own. Just after a reading, the Kalman gain has taken most of that out again.
func (f *filter) calibrated(i int, modelled float64) float64 {
	age := f.histories[i].age
	excess := f.calibrations[i].factor(age) - 1
	if excess == 0 {
		return modelled
	}
	_, ofReading := f.expect(i)
	if math.IsInf(ofReading, 1) {
		return modelled
	}
	if age > 0 {
		return modelled + excess*ofReading
	}
	// With the gain K = modelled/noise, this is (1−K)² of the innovation's variance.
	noise := ofReading - modelled
	return modelled + excess*max(noise-modelled, 0)
}

// hedgedVariance takes the model's variance, and how far the estimate is from its mean.
func (f *filter) hedgedVariance(i int, variance, offset float64) float64 {
	h := &f.histories[i]
	g := &f.gates[i]
	switch {
	case h.age == 0 && f.inputs[i].noise == 0: // each of these is a view of the same noise
		variance = max(variance, offset*offset, f.hedges[i].noiseLeft())
	case h.age > 0 && g.hasJustOpened(): // the model has yet to learn how rough this is
		variance += offset*offset + g.latest*g.latest
	default:
		variance += offset * offset
	}
	return variance + h.roundingVariance()
}

// clearUnsettled zeroes the std of each optional value that has not been read since a recent restart.
func (f *filter) clearUnsettled(std []float64) {
	for _, element := range f.optional {
		h := &f.histories[f.freshest[element]]
		if f.isLearned() && h.count == 0 && h.age <= f.silentAfter() {
			std[element] = 0
		}
	}
}

// addSuspicion widens std by each reading that is being held back, which may be true.
func (f *filter) addSuspicion(std []float64) {
	for i := range f.gates {
		g := &f.gates[i]
		if g.holdsBack() {
			element := f.inputs[i].element
			std[element] = math.Hypot(std[element], g.latest*math.Sqrt2/2) // at even odds
		}
	}
}
