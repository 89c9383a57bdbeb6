package belief

import "math"

// track follows one value and its rates with a small Kalman filter for each way
// that it might move, and blends them by how well each has predicted of late.
type track struct {
	*trackShape
	trackState
	guesses []guess     // by motion
	sensors []sensorFit // by motion, then sensor
	// gains is the last rate's change per unit of each action, and pushed the sum
	// of the actions since that rate was read.
	gains, pushed []float64
}

// trackShape is the part of a track that never changes.
type trackShape struct {
	elements []int // by order
	motions  []motion
	// noise and orders are by sensor: its variance, zero if unknown, and what it reads.
	noise   []float64
	orders  []int
	actions int
}

type trackState struct {
	// count is the readings of each order, and scaled whether they have shown
	// how much it moves.
	count   [maxOrder]int
	scaled  [maxOrder]bool
	last    [maxOrder]float64
	energy  float64 // of pushed, over recent readings
	changed bool    // since the guesses were weighed
}

const (
	scoreMemory   = 200 // readings
	gainMemory    = 100
	stillReadings = 8
)

func (t *track) restart(latest []float64) {
	t.trackState = trackState{}
	clear(t.gains)
	clear(t.pushed)
	clear(t.sensors)
	for m := range t.guesses {
		t.guesses[m] = guess{weight: 1 / float64(len(t.guesses))}
	}
	for sensor, order := range t.orders {
		if x := latest[t.elements[order]]; !math.IsNaN(x) && t.count[order] == 0 {
			t.observe(order, sensor, x, false)
		}
	}
}

func (t *track) predict(action []float32) {
	action = action[:min(len(action), t.actions)]
	t.doubtGains(action)
	push := 0.0
	for k, a := range action {
		push, t.pushed[k] = push+t.gains[k]*float64(a), t.pushed[k]+float64(a)
	}
	for m := range t.guesses {
		t.guesses[m].predict(&t.motions[m], push)
	}
}

// driven is the part of a mean's departure from its last reading that the actions explain.
func (t *track) driven(order int) float64 {
	m := len(t.motions) - 1 // the one that is driven, if any is
	if !t.motions[m].driven {
		return 0
	}
	return t.guesses[m].weight * (t.guesses[m].x[order] - t.last[order])
}

func (t *track) fit(motion, sensor int) *sensorFit { return &t.sensors[motion*len(t.noise)+sensor] }

func (t *track) expect(order, sensor int) (mean, variance float64) {
	mean = t.mean(order)
	if !t.scaled[order] {
		return mean, math.Inf(1)
	}
	for m := range t.guesses {
		variance += t.guesses[m].weight * t.fit(m, sensor).noise
	}
	return mean, variance + t.variance(order, mean)
}

func (t *track) observe(order, sensor int, value float64, jump bool) {
	change := value - t.last[order]
	if order == len(t.elements)-1 {
		t.learnGains(change, t.count[order] > 0 && !jump)
	}
	// The first change sets the scale, unless the signal has long been constant.
	scaled := t.scaled[order]
	t.scaled[order] = scaled || t.count[order] > 0 && change != 0 || t.count[order] >= stillReadings
	t.last[order], t.count[order], t.changed = value, min(t.count[order]+1, scoreMemory), true
	for m := range t.guesses {
		g, fit := &t.guesses[m], t.fit(m, sensor)
		if fit.known = t.noise[sensor] > 0; fit.known {
			fit.noise = t.noise[sensor]
		}
		switch {
		case !t.scaled[order]:
			g.place(order, value, fit.noise)
		case !scaled:
			g.setScale(&t.motions[m], order, change*change)
			fallthrough
		default:
			g.observe(&t.motions[m], order, value, jump, fit, t.count[order])
		}
	}
}

// learnGains regresses the last rate's change on the actions behind it. For one
// action it is least squares with forgetting; for more, a gradient step.
func (t *track) learnGains(change float64, usable bool) {
	if usable {
		t.energy *= 1 - 1.0/gainMemory
		for k, a := range t.pushed {
			change, t.energy = change-t.gains[k]*a, t.energy+a*a
		}
		for k, a := range t.pushed {
			if a != 0 {
				t.gains[k] += change * a / t.energy
			}
		}
	}
	clear(t.pushed)
}

// doubtGains is the gains' prior: the largest action moves the rate by about as much
// as it moves anyway. Gains that were fitted to far smaller actions are mostly
// noise over those, and shrink to what that prior leaves of them.
func (t *track) doubtGains(action []float32) {
	size := 0.0
	for _, a := range action {
		size += float64(a) * float64(a)
	}
	if size <= t.energy {
		return
	}
	for k := range t.gains {
		t.gains[k] *= t.energy / size
	}
}

// weigh gives each guess a share that falls steeply with its recent error.
func (t *track) weigh() {
	if !t.changed {
		return
	}
	t.changed = false
	var least [maxOrder]float64
	for order := range t.elements {
		least[order] = math.Inf(1)
		for m := range t.guesses {
			if miss := t.guesses[m].miss[order]; miss < least[order] {
				least[order] = miss
			}
		}
	}
	total := 0.0
	for m := range t.guesses {
		g, w := &t.guesses[m], 1.0
		for order := range t.elements {
			w *= (least[order] + tiny) / (g.miss[order] + tiny)
		}
		w *= w
		w *= w
		g.weight = w*w + 1e-100
		total += g.weight
	}
	for m := range t.guesses {
		t.guesses[m].weight /= total
	}
}

// mean is exact when the guesses agree, as they do after a restart.
func (t *track) mean(order int) float64 {
	base, sum := t.guesses[0].x[order], 0.0
	for m := range t.guesses {
		sum += t.guesses[m].weight * (t.guesses[m].x[order] - base)
	}
	return base + sum
}

func (t *track) variance(order int, mean float64) (sum float64) {
	for m := range t.guesses {
		g := &t.guesses[m]
		sum += g.weight * (g.p[order][order] + (g.x[order]-mean)*(g.x[order]-mean))
	}
	return sum
}
