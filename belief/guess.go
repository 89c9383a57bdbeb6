package belief

import "math"

// tiny is the least variance, far below any sensor's.
const tiny = 1e-40

// shock is the least innovation, in standard deviations, that no smooth motion explains.
const shock = 6

type matrix [maxOrder][maxOrder]float64

// motion is one way that a chain might move: each state integrates the next, and
// the last is driven by white noise.
type motion struct {
	n, read int // states, and how many of them sensors read
	f       matrix
	// q is the driving noise's covariance, scaled to move the last state that is
	// read by a variance of 1.
	q matrix
	// leastGain keeps the process noise above this share of the innovation's
	// variance, so that some guess is always quick when a still signal starts to move.
	leastGain float64
	driven    bool // by the actions
}

// motionsFor returns a random walk, steady and quick, and smooth motions with an
// unread rate that fades fast or slowly.
func motionsFor(read int, dt float64, driven bool) []motion {
	motions := []motion{newMotion(read, read, dt, 1, 1e-4), newMotion(read, read, dt, 1, 0.5)}
	if read < maxOrder {
		motions = append(motions,
			newMotion(read+1, read, dt, 0.7, 0.02), newMotion(read+1, read, dt, 0.95, 1e-3), newMotion(read+1, read, dt, 1, 1e-7))
	}
	if driven {
		motions = append(motions, newMotion(read, read, dt, 1, 1e-3))
		motions[len(motions)-1].driven = true
	}
	return motions
}

func newMotion(n, read int, dt, fade, leastGain float64) motion {
	m, factorial := motion{n: n, read: read, leastGain: leastGain}, [maxOrder]float64{1, 1, 2}
	noise := func(a, b int) float64 {
		power := float64(2*n - 1 - a - b)
		return math.Pow(dt, power) / (power * factorial[n-1-a] * factorial[n-1-b])
	}
	for a := range n {
		for b := range n {
			if b >= a {
				m.f[a][b] = math.Pow(dt, float64(b-a)) / factorial[b-a]
			}
			m.q[a][b] = noise(a, b) / noise(read-1, read-1)
		}
	}
	m.f[n-1][n-1] = fade
	return m
}

// guess is the Kalman filter of one motion. It tunes its own noise.
type guess struct {
	x [maxOrder]float64
	p matrix
	// q is, for the last state that is read, the strength of the driving noise.
	// For the others it is how far they stray from the integral of their rate.
	q      [maxOrder]float64
	miss   [maxOrder]float64 // the recent mean of the squared innovation
	weight float64
}

// sensorFit is what one guess makes of one sensor.
type sensorFit struct {
	noise    float64 // a variance
	previous float64 // the last innovation, in standard deviations
	known    bool    // the noise was stated
}

// place sets a state that has shown no motion yet. It is presumed to drift by
// its noise each period, or else by a little of its size.
func (g *guess) place(order int, value, variance float64) {
	for a := range maxOrder {
		g.p[order][a], g.p[a][order] = 0, 0
	}
	g.x[order], g.p[order][order] = value, variance
	if g.q[order] = variance; variance == 0 {
		g.q[order] = 1e-12 * (value*value + 1e-6)
	}
}

// setScale starts the noise from the square of a signal's first change.
func (g *guess) setScale(m *motion, order int, square float64) {
	g.q[order] = max(square, g.q[order])
	g.p[order][order] += g.q[order]
	if order < m.read-1 || m.n > m.read {
		g.q[order] /= 10
	}
}

func (g *guess) predict(m *motion, push float64) {
	strength := g.q[m.read-1]
	switch x, p := &g.x, &g.p; m.n {
	case 1:
		p[0][0] += strength
	case 2:
		dt, fade := m.f[0][1], m.f[1][1]
		cross := p[0][1] + dt*p[1][1]
		x[0], x[1] = x[0]+dt*x[1], fade*x[1]
		p[0][0] += dt*(p[0][1]+cross) + strength*m.q[0][0]
		p[0][1], p[1][1] = fade*cross+strength*m.q[0][1], fade*fade*p[1][1]+strength*m.q[1][1]
		p[1][0] = p[0][1]
	default:
		dt, half, fade := m.f[0][1], m.f[0][2], m.f[2][2]
		x[0], x[1], x[2] = x[0]+dt*x[1]+half*x[2], x[1]+dt*x[2], fade*x[2]
		for b := range maxOrder {
			p[0][b], p[1][b], p[2][b] = p[0][b]+dt*p[1][b]+half*p[2][b], p[1][b]+dt*p[2][b], fade*p[2][b]
		}
		for a := range maxOrder {
			p[a] = [maxOrder]float64{
				p[a][0] + dt*p[a][1] + half*p[a][2] + strength*m.q[a][0],
				p[a][1] + dt*p[a][2] + strength*m.q[a][1],
				fade*p[a][2] + strength*m.q[a][2],
			}
		}
		p[1][0], p[2][0], p[2][1] = p[0][1], p[0][2], p[1][2]
	}
	for a := range m.read - 1 {
		g.p[a][a] += g.q[a]
	}
	if m.driven {
		g.x[m.read-1] += push
	}
}

// observe takes the count of this order's readings.
func (g *guess) observe(m *motion, o int, value float64, jump bool, fit *sensorFit, count int) {
	innovation := value - g.x[o]
	if fit.noise == 0 {
		fit.noise = max(g.p[o][o]/10, tiny)
	}
	// A shock moves the value and says nothing of its rates. Otherwise an impact
	// would be extrapolated through the next gap.
	z := innovation / math.Sqrt(g.p[o][o]+fit.noise)
	if jump || math.Abs(z) > shock {
		g.p[o][o] += innovation * innovation
	}
	if jump {
		g.q[o] = max(g.q[o], 1e-4*innovation*innovation)
	}
	column := g.p[o]
	s := column[o] + fit.noise
	for a := range m.n {
		gain := column[a] / s
		g.x[a] += gain * innovation
		for b := range a + 1 {
			g.p[a][b] -= gain * column[b]
			g.p[b][a] = g.p[a][b]
		}
		// Rounding must not take a variance to zero.
		g.p[a][a] = max(g.p[a][a], 1e-12*gain*column[a])
	}
	for a := range m.n { // the same row as above, without the cancellation
		g.p[a][o] = column[a] * fit.noise / s
		g.p[o][a] = g.p[a][o]
	}
	if !jump {
		g.miss[o] += (innovation*innovation - g.miss[o]) / float64(count-1)
		g.tune(m, o, z, fit, max(1/float64(count), 0.03))
	}
}

// tune moves the noise towards innovations z that have a variance of 1 and no
// correlation. Ones that keep their sign call for more gain.
func (g *guess) tune(m *motion, o int, z float64, fit *sensorFit, rate float64) {
	const wildest = 100 // z²
	scale := 1 + rate*(min(z*z, wildest)-1)
	z = max(-2, min(2, z))
	gain := 1 + 0.05*z*fit.previous
	fit.previous = z
	least := m.leastGain * (g.q[o] + fit.noise)
	if o < m.read-1 {
		least = 1e-3 * fit.noise
	}
	g.q[o] = max(max(g.q[o], least)*scale*gain, tiny)
	if !fit.known {
		fit.noise = max(max(fit.noise, 1e-3*g.q[o])*scale/gain, tiny)
	}
}
