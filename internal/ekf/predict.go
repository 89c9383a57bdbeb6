package ekf

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// In a gap, a value stays within farthest spreads of its last reading, and its
// standard deviation within widest, however unstable the model is. Both lie far
// beyond anything in the logs, so that they bind only on a runaway.
const farthest, widest = 20, 100

// jitter is the share by which a variance that was cut back is raised again. That
// independent doubt keeps one runaway direction from making cov singular.
const jitter = 1e-6

// Predict advances by one period. It reports whether the model was used: that knows
// nothing of released actuators, so without an action each value is a random walk.
func (f *Filter) Predict(action []float32) (modelled bool) {
	f.alignQuaternions()
	f.findHeadings()
	f.turnState(f.toModel)
	usable := f.pushAction(action)
	if usable {
		f.writeFeatures()
		err := f.program.Run()
		modelled = err == nil
	}
	if modelled {
		f.linearise()
	} else {
		f.assumeRandomWalk()
	}
	if f.Forgetful {
		clear(f.cov)
	}
	f.propagateCovariance()
	f.propagateMean()
	f.turnState(f.toWorld)
	f.boundMean()
	f.boundCovariance()
	return modelled
}

// PredictMean is Predict for the mean alone, at a small part of the cost. The covariance
// then means nothing, so it is for a twin that looks ahead.
func (f *Filter) PredictMean(action []float32) {
	f.alignQuaternions()
	f.findHeadings()
	f.turnVector(f.mean, f.toModel)
	clear(f.change)
	usable := f.pushAction(action)
	if usable {
		f.writeFeatures()
		copy(f.meanFeatures, f.features)
		if err := f.meanProgram.Run(); err == nil {
			copy(f.change, f.meanChange)
		}
	}
	f.propagateMean()
	f.turnVector(f.mean, f.toWorld)
	f.boundMean()
}

// assumeRandomWalk stands in for the model: no change is expected, give or take a usual step.
func (f *Filter) assumeRandomWalk() {
	clear(f.change)
	clear(f.slope)
	clear(f.moved)
	for i, v := range f.Values {
		f.moved[i*f.n+i] = v.Step * v.Step
	}
}

// propagateMean adds the change to the values, and makes it the newest of the past changes.
func (f *Filter) propagateMean() {
	if f.Past > 0 {
		copy(f.mean[2*f.n:], f.mean[f.n:])
	}
	for i, change := range f.change {
		f.mean[i] += float64(change)
		if f.Past > 0 {
			f.mean[f.n+i] = float64(change)
		}
	}
}

// Ports returns what the graph took and gave in the last Predict that used it.
func (f *Filter) Ports() (features, change, noise []float32) { return f.features, f.change, f.noise }

// alignQuaternions picks, of q and −q, the one that the model was fitted on.
func (f *Filter) alignQuaternions() {
	for _, start := range f.quaternions {
		dot := 0.0
		for i := start; i < start+4; i++ {
			dot += f.mean[i] * f.Values[i].Centre
		}
		if dot < 0 {
			for i := start; i < start+4; i++ {
				f.negate(i)
			}
		}
	}
}

// negate changes the sign of value i, and of its past changes.
func (f *Filter) negate(i int) {
	f.last[i] = -f.last[i]
	for j := i; j < f.size; j += f.n {
		f.mean[j] = -f.mean[j]
		f.scale(j, -1)
	}
}

// pushAction adds an action to the history, and reports whether it is usable. Where
// the history is unknown, the oldest known action is taken to have been held.
func (f *Filter) pushAction(action []float32) bool {
	m := len(f.Actions)
	copy(f.actions[m:], f.actions)
	for k := range m {
		if k >= len(action) || !(math.Abs(float64(action[k])) <= math.MaxFloat32) {
			f.forgetActions()
			return false
		}
		f.actions[k] = float64(action[k])
	}
	for k := m; k < len(f.actions); k++ {
		if math.IsNaN(f.actions[k]) {
			f.actions[k] = f.actions[k-m]
		}
	}
	return true
}

// writeFeatures fills the graph's input, in the order that the package comment gives.
func (f *Filter) writeFeatures() {
	at := f.size // the next feature after the state's own entries
	for i, x := range f.mean[:f.n] {
		if f.turns[i] == 0 {
			f.features[i] = float32(x - f.Values[i].Centre)
			continue
		}
		sine, cosine := math.Sincos(x * 2 * math.Pi / f.turns[i])
		if slices.Contains(f.Yaws, i) {
			sine, cosine = 0, 0 // which leaves it no slope either
		}
		f.features[i] = float32(sine)
		f.features[at] = float32(cosine)
		at++
	}
	for i := f.n; i < f.size; i++ {
		f.features[i] = float32(f.mean[i])
	}
	f.hideHeadings()
	m := len(f.Actions)
	actions := f.actions[f.Delay*m:]
	for k, a := range actions {
		if k < m {
			f.features[at+k] = float32(a - f.Actions[k])
		} else {
			f.features[at+k] = float32(actions[k-m] - a)
		}
	}
}

// linearise reads the graph's outputs into slope and moved.
func (f *Filter) linearise() {
	n := f.n
	width := len(f.jacobian) / n
	slope := f.slope
	for i := range n {
		for j, d := range f.jacobian[i*width:][:f.size] {
			slope[j*n+i] = float64(d)
		}
	}
	// The graph sees an angle as its sine and cosine, so the chain rule gives its slope.
	at := f.size // the next cosine
	for j, turn := range f.turns {
		if turn == 0 {
			continue
		}
		sine, cosine := float64(f.features[j]), float64(f.features[at])
		for i := range n {
			bySine := slope[j*n+i]
			byCosine := float64(f.jacobian[i*width+at])
			slope[j*n+i] = (bySine*cosine - byCosine*sine) * 2 * math.Pi / turn
		}
		at++
	}
	f.lineariseHeadings()
	for k, q := range f.noise {
		f.moved[k] = float64(q)
	}
}

// propagateCovariance sets cov to F cov Fᵀ + Q. Only the change d = J z + noise takes
// products, where z is the state and x its values. The new state is x + d, then d, then
// the old changes less the oldest.
func (f *Filter) propagateCovariance() {
	n, size := f.n, f.size
	cov, next := f.cov, f.next
	product := f.product // Cov(d, z) = J cov
	moved := f.moved     // Cov(d, d) = J cov Jᵀ + Q
	kernel.Gemm64(n, size, size, f.slope, 1, n, cov, size, product, size, false)
	kernel.Gemm64(n, n, size, product, size, 1, f.slope, n, moved, n, true)

	// The new values and the new change, with themselves and with each other.
	for i := range n {
		for j := range i + 1 {
			dd := moved[i*n+j]      // Cov(dᵢ, dⱼ)
			dx := product[i*size+j] // Cov(dᵢ, xⱼ)
			xd := product[j*size+i] // Cov(xᵢ, dⱼ)
			setSymmetric(next, size, i, j, cov[i*size+j]+dx+xd+dd)
			if size > n {
				setSymmetric(next, size, n+i, n+j, dd)
				setSymmetric(next, size, n+i, j, dx+dd)
				setSymmetric(next, size, n+j, i, xd+dd)
			}
		}
	}
	// The older changes, each of which has moved n places along.
	for k := 2 * n; k < size; k++ {
		for i := range n {
			withChange := product[i*size+k-n]
			setSymmetric(next, size, i, k, cov[i*size+k-n]+withChange)
			setSymmetric(next, size, n+i, k, withChange)
		}
		copy(next[k*size+2*n:(k+1)*size], cov[(k-n)*size+n:])
	}
	f.cov, f.next = next, cov
}

// setSymmetric writes x at (i, j) and (j, i) of a [size, size] matrix.
func setSymmetric(matrix []float64, size, i, j int, x float64) {
	matrix[i*size+j] = x
	matrix[j*size+i] = x
}

// boundMean applies farthest to each value, and to its last change.
func (f *Filter) boundMean() {
	for i := range f.Values {
		v := &f.Values[i]
		anchor := v.Centre
		if f.Known(i) {
			anchor = f.last[i]
		}
		reach := farthest * v.Spread
		for j := i; j < min(f.size, 2*f.n); j += f.n {
			if away := f.mean[j] - anchor; math.Abs(away) > reach {
				f.mean[j] = anchor + math.Copysign(reach, away)
			}
			anchor = 0 // for the change, which comes next
		}
	}
}

// boundCovariance applies widest likewise.
func (f *Filter) boundCovariance() {
	for i, v := range f.Values {
		mostStd := widest * v.Spread
		for j := i; j < min(f.size, 2*f.n); j += f.n {
			variance := f.cov[j*f.size+j]
			if variance > mostStd*mostStd {
				f.scale(j, mostStd/math.Sqrt(variance))
				f.cov[j*f.size+j] *= 1 + jitter
			}
		}
	}
}
