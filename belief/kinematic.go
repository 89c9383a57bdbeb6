package belief

import "math"

// maxOrder is the longest chain of rates: position, velocity, acceleration.
const maxOrder = 3

// kinematic filters each chain of rates on its own, as an integrator driven by
// white noise whose strength it learns from the innovations.
type kinematic struct {
	tracks []track
	slots  []slot // by element
}

type slot struct{ track, order int }

type track struct {
	n        int
	elements [maxOrder]int
	noise    [maxOrder]float64           // variances
	f, q     [maxOrder][maxOrder]float64 // transition, and process noise at strength 1
	strength float64
	// The last rate's change per unit of action is cross/energy, by least squares.
	last, pushed, cross, energy float64
	x                           [maxOrder]float64
	p                           [maxOrder][maxOrder]float64
}

const (
	unknownVariance = 1e6
	leastNoise      = 1e-12
)

func newKinematic(elements []element, dt float64) *kinematic {
	k := &kinematic{slots: make([]slot, len(elements))}
	factorial := [maxOrder]float64{1, 1, 2}
	for i, e := range elements {
		if e.setpoint || e.integral != none {
			continue
		}
		var t track
		for j := i; j != none; j = elements[j].rate {
			k.slots[j] = slot{len(k.tracks), t.n}
			t.elements[t.n], t.noise[t.n] = j, max(elements[j].noise*elements[j].noise, leastNoise)
			t.n++
		}
		for a := range t.n {
			for b := range t.n {
				if b >= a {
					t.f[a][b] = math.Pow(dt, float64(b-a)) / factorial[b-a]
				}
				power := float64(2*t.n - 1 - a - b)
				t.q[a][b] = math.Pow(dt, power-1) / (power * factorial[t.n-1-a] * factorial[t.n-1-b])
			}
		}
		k.tracks = append(k.tracks, t)
	}
	return k
}

func (k *kinematic) restart(latest []float64) {
	for i := range k.tracks {
		t := &k.tracks[i]
		t.last, t.pushed, t.cross, t.energy = latest[t.elements[t.n-1]], 0, 0, 0
		t.p, t.strength = [maxOrder][maxOrder]float64{}, 100*t.noise[t.n-1]
		for a := range t.n {
			t.x[a], t.p[a][a] = latest[t.elements[a]], t.noise[a]
			if math.IsNaN(t.x[a]) {
				t.x[a], t.p[a][a] = 0, unknownVariance
			}
		}
	}
}

func (k *kinematic) predict(action []float32) {
	for i := range k.tracks {
		t := &k.tracks[i]
		t.predict()
		if len(action) == 1 {
			t.pushed += float64(action[0])
			if t.energy > 0 {
				t.x[t.n-1] += t.cross / t.energy * float64(action[0])
			}
		}
	}
}

func (k *kinematic) update(readings []Reading) {
	for _, r := range readings {
		at := k.slots[r.Index]
		k.tracks[at.track].update(at.order, r.Value)
	}
}

func (k *kinematic) mean(dst []float64) {
	for i := range k.tracks {
		t := &k.tracks[i]
		for a := range t.n {
			dst[t.elements[a]] = t.x[a]
		}
	}
}

func (k *kinematic) std(dst []float64) {
	for i := range k.tracks {
		t := &k.tracks[i]
		for a := range t.n {
			if j := t.elements[a]; !math.IsInf(dst[j], 1) {
				dst[j] = math.Sqrt(t.p[a][a])
			}
		}
	}
}

func (t *track) predict() {
	var fp [maxOrder][maxOrder]float64
	for a := range t.n {
		x := 0.0
		for c := a; c < t.n; c++ {
			x += t.f[a][c] * t.x[c]
			for b := range t.n {
				fp[a][b] += t.f[a][c] * t.p[c][b]
			}
		}
		t.x[a] = x
	}
	for a := range t.n {
		for b := range a + 1 {
			sum := t.strength * t.q[a][b]
			for c := b; c < t.n; c++ {
				sum += fp[a][c] * t.f[b][c]
			}
			t.p[a][b], t.p[b][a] = sum, sum
		}
	}
}

func (t *track) update(o int, value float64) {
	if o == t.n-1 {
		if !math.IsNaN(t.last) && t.pushed != 0 {
			t.cross, t.energy = 0.99*t.cross+(value-t.last)*t.pushed, 0.99*t.energy+t.pushed*t.pushed
		}
		t.last, t.pushed = value, 0
	}
	column := t.p[o]
	s, innovation := column[o]+t.noise[o], value-t.x[o]
	for a := range t.n {
		t.x[a] += column[a] / s * innovation
		for b := range t.n {
			t.p[a][b] -= column[a] * column[b] / s
			if a == o || b == o { // the same, without the cancellation
				t.p[a][b] = column[a+b-o] * t.noise[o] / s
			}
		}
	}
	// A surprise above its expected value of 1 means that the state moves more
	// than the filter allows for.
	surprise := min(innovation*innovation/s, 100)
	t.strength = max(t.strength*(1+0.05*(surprise-1)), 1e-4*t.noise[t.n-1])
}
