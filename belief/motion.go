package belief

import "math"

type matrix [maxOrder][maxOrder]float64

// motion is one way that a chain of rates might move: each state integrates the next,
// and the last is driven by white noise. With one, two or three states it is the
// tracking model known as a random walk, nearly constant velocity, or nearly constant
// acceleration.
type motion struct {
	states int
	read   int // how many of the first states have sensors
	// transition carries the states over one period.
	transition matrix
	// noise is the process noise's covariance, scaled to move the last state that is
	// read by a variance of 1.
	noise matrix
	// leastGain keeps the process noise above this share of the innovation's
	// variance, so that some filter is always quick when a still signal starts to move.
	leastGain float64
	driven    bool // by the actions
}

// motionKind is a motion, whatever the length of its chain and its period.
type motionKind struct {
	// unreadRate adds a state that no sensor reads: the rate of the last one that is read.
	unreadRate bool
	// persistence is the share of the last state that is left after a period.
	persistence float64
	leastGain   float64
	driven      bool
}

// motionKinds are the members of a track's bank. Their numbers are empirical. They are
// spread from quick to steady, so that one member is near any signal. The order is that
// of a snapshot, and track.driven expects the driven one last.
var motionKinds = [...]motionKind{
	{persistence: 1, leastGain: 1e-4},                      // a steady random walk
	{persistence: 1, leastGain: 0.5},                       // a quick random walk
	{persistence: 0.7, leastGain: 0.02, unreadRate: true},  // a rate that lasts some 3 periods
	{persistence: 0.95, leastGain: 1e-3, unreadRate: true}, // a rate that lasts some 20 periods
	{persistence: 1, leastGain: 1e-7, unreadRate: true},    // a ramp
	{persistence: 1, leastGain: 1e-3, driven: true},        // a random walk that the actions push
}

// motionsFor returns the motions that suit a chain of so many read states. dt is in seconds.
func motionsFor(read int, dt float64, hasActions bool) []motion {
	var motions []motion
	for _, kind := range motionKinds {
		if kind.unreadRate && read == maxOrder || kind.driven && !hasActions {
			continue
		}
		motions = append(motions, newMotion(kind, read, dt))
	}
	return motions
}

var factorial = [maxOrder]float64{1, 1, 2}

// newMotion discretises a chain of integrators over dt seconds.
func newMotion(kind motionKind, read int, dt float64) motion {
	n := read
	if kind.unreadRate {
		n++
	}
	// covariance is what white noise of unit density gives states a and b in one period.
	covariance := func(a, b int) float64 {
		power := float64(2*n - 1 - a - b)
		return math.Pow(dt, power) / (power * factorial[n-1-a] * factorial[n-1-b])
	}
	m := motion{states: n, read: read, leastGain: kind.leastGain, driven: kind.driven}
	for a := range n {
		for b := range n {
			if b >= a {
				m.transition[a][b] = math.Pow(dt, float64(b-a)) / factorial[b-a]
			}
			m.noise[a][b] = covariance(a, b) / covariance(read-1, read-1)
		}
	}
	m.transition[n-1][n-1] = kind.persistence
	return m
}
