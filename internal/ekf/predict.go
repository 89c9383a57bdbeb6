package ekf

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/kernel"
)

// In a gap, a value stays within farthest spreads of its last reading, and its
// standard deviation within widest, however unstable the model is.
const farthest, widest = 20, 100

// Predict advances by one period. It reports whether the model was used: that knows
// nothing of released actuators, so without an action each value is a random walk.
func (f *Filter) Predict(action []float32) (modelled bool) {
	f.faceCentres()
	if modelled = f.remember(action); modelled {
		f.describe()
		modelled = f.program.Run() == nil
	}
	if modelled {
		f.linearise()
	} else {
		clear(f.change)
		clear(f.slope)
		clear(f.moved)
		for i, v := range f.Values {
			f.moved[i*f.n+i] = v.Step * v.Step
		}
	}
	if f.Forgetful {
		clear(f.cov)
	}
	f.carry()
	if f.Past > 0 {
		copy(f.mean[2*f.n:], f.mean[f.n:])
	}
	for i, change := range f.change {
		if f.mean[i] += float64(change); f.Past > 0 {
			f.mean[f.n+i] = float64(change)
		}
	}
	f.bound()
	return modelled
}

// Ports returns what the graph took and gave in the last Predict that used it.
func (f *Filter) Ports() (features, change, noise []float32) { return f.features, f.change, f.noise }

// faceCentres picks, of q and −q, the one that the model was fitted on.
func (f *Filter) faceCentres() {
	for _, start := range f.quaternions {
		dot := 0.0
		for i := start; i < start+4; i++ {
			dot += f.mean[i] * f.Values[i].Centre
		}
		for i := start; dot < 0 && i < start+4; i++ {
			f.last[i] = -f.last[i]
			for j := i; j < f.size; j += f.n {
				f.mean[j] = -f.mean[j]
				f.scale(j, -1)
			}
		}
	}
}

// remember adds an action to the history, and reports whether it is usable.
func (f *Filter) remember(action []float32) bool {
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

func (f *Filter) describe() {
	at := f.size
	for i, x := range f.mean {
		switch {
		case i >= f.n:
		case f.turns[i] == 0:
			x -= f.Values[i].Centre
		default:
			var cosine float64
			x, cosine = math.Sincos(x * 2 * math.Pi / f.turns[i])
			f.features[at], at = float32(cosine), at+1
		}
		f.features[i] = float32(x)
	}
	for k, a := range f.actions {
		if m := len(f.Actions); k < m {
			f.features[at+k] = float32(a - f.Actions[k])
		} else {
			f.features[at+k] = float32(f.actions[k-m] - a)
		}
	}
}

// linearise reads the graph's outputs into slope and moved.
func (f *Filter) linearise() {
	n, width, slope := f.n, len(f.jacobian)/f.n, f.slope
	for i := range n {
		for j, d := range f.jacobian[i*width:][:f.size] {
			slope[j*n+i] = float64(d)
		}
	}
	at := f.size
	for j, turn := range f.turns {
		if turn == 0 {
			continue
		}
		sine, cosine := float64(f.features[j]), float64(f.features[at])
		for i := range n {
			slope[j*n+i] = (slope[j*n+i]*cosine - float64(f.jacobian[i*width+at])*sine) * 2 * math.Pi / turn
		}
		at++
	}
	for k, q := range f.noise {
		f.moved[k] = float64(q)
	}
}

// carry sets cov to F cov Fᵀ + Q. Only the change d = J z + noise takes products:
// the new state is x + d, then d, then the old changes less the oldest.
func (f *Filter) carry() {
	n, size, cov, next, product, moved := f.n, f.size, f.cov, f.next, f.product, f.moved
	kernel.Gemm64(n, size, size, f.slope, 1, n, cov, size, product, size, false)
	kernel.Gemm64(n, n, size, product, size, 1, f.slope, n, moved, n, true)
	for i := range n {
		for j := range i + 1 {
			dd, dx, xd := moved[i*n+j], product[i*size+j], product[j*size+i]
			xx := cov[i*size+j] + dx + xd + dd
			next[i*size+j], next[j*size+i] = xx, xx
			if size > n {
				a, b := n+i, n+j
				next[a*size+b], next[b*size+a] = dd, dd
				next[a*size+j], next[j*size+a] = dx+dd, dx+dd
				next[b*size+i], next[i*size+b] = xd+dd, xd+dd
			}
		}
	}
	for k := 2 * n; k < size; k++ {
		for i := range n {
			d := product[i*size+k-n]
			x := cov[i*size+k-n] + d
			next[i*size+k], next[k*size+i], next[(n+i)*size+k], next[k*size+n+i] = x, x, d, d
		}
		copy(next[k*size+2*n:(k+1)*size], cov[(k-n)*size+n:])
	}
	f.cov, f.next = next, cov
}

func (f *Filter) bound() {
	for i, v := range f.Values {
		anchor, reach, most := v.Centre, farthest*v.Spread, widest*v.Spread
		if f.Known(i) {
			anchor = f.last[i]
		}
		for j := i; j < min(f.size, 2*f.n); j, anchor = j+f.n, 0 {
			f.mean[j] = max(anchor-reach, min(anchor+reach, f.mean[j]))
			if variance := f.cov[j*f.size+j]; variance > most*most {
				f.scale(j, most/math.Sqrt(variance))
				// Independent doubt keeps one runaway direction from making cov singular.
				f.cov[j*f.size+j] *= 1 + 1e-6
			}
		}
	}
}
