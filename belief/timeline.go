package belief

import "math"

// stride trades memory for time. The estimator is kept from before each of the
// last stride periods, which covers the daemon's default lag, and from before
// every stride-th period further back. So a rewind runs fewer than twice the
// periods that it needs to.
const stride = 16

// timeline keeps the recent past, so that a late reading can be put where it
// belongs and the periods since then run again. The result is exactly what
// readings in order would have given. This is the buffering and reprocessing answer
// to out-of-sequence measurements.
//
// Periods are numbered from 1 at the first predict after a restart.
type timeline struct {
	now     *estimator
	maxLag  int
	current uint64   // the period's number
	periods []period // a ring, by number
	// recent and sparse are rings of the estimator as it was before a period. Both
	// are empty if no reading can be late.
	recent, sparse []*estimator
	rewind         int  // the greatest lag since the last update
	revised        bool // an action has been, since then
	updateDue      bool // between a predict and its update
}

// period is all that the estimator was given in one period.
type period struct {
	action   []float32
	released bool
	values   []float64 // by input; NaN if not read
}

func newTimeline(l *layout, learned func(*layout) (model, error)) (*timeline, error) {
	now, err := newEstimator(l, learned)
	if err != nil {
		return nil, err
	}
	lag := l.spec.Lag
	t := &timeline{now: now, maxLag: lag, periods: make([]period, lag+1)}
	if lag > 0 {
		t.recent = twins(now, min(lag+1, stride))
	}
	if lag >= stride {
		// A rewind may have to start up to a stride before its reading.
		t.periods = make([]period, lag+stride)
		t.sparse = twins(now, (lag+stride-1)/stride+1)
	}
	for i := range t.periods {
		t.periods[i].values = make([]float64, len(l.inputs))
		if lag > 0 {
			t.periods[i].action = make([]float32, l.spec.Actions)
		}
	}
	return t, nil
}

func twins(e *estimator, n int) []*estimator {
	all := make([]*estimator, n)
	for i := range all {
		all[i] = e.twin()
	}
	return all
}

func inRing[T any](ring []T, n uint64) *T { return &ring[n%uint64(len(ring))] }

// ago returns the number of the period lag before this one. One from before the
// restart counts as the first after it.
func (t *timeline) ago(lag int) uint64 {
	if t.current <= uint64(lag) {
		return min(t.current, 1)
	}
	return t.current - uint64(lag)
}

func (t *timeline) isRecent(n uint64) bool { return t.current-n < uint64(len(t.recent)) }

// keep stores the estimator, which is about to run period n.
func (t *timeline) keep(n uint64) {
	if t.isRecent(n) {
		(*inRing(t.recent, n)).copyFrom(t.now)
	}
	if t.sparse != nil && (n-1)%stride == 0 {
		(*inRing(t.sparse, n/stride)).copyFrom(t.now)
	}
}

// kept returns the last period up to n whose estimator was kept, and that estimator.
func (t *timeline) kept(n uint64) (uint64, *estimator) {
	if t.isRecent(n) {
		return n, *inRing(t.recent, n)
	}
	n -= (n - 1) % stride
	return n, *inRing(t.sparse, n/stride)
}

func (t *timeline) restart(latest []float64) {
	t.now.restart(latest)
	t.current = 0
	t.rewind = 0
	t.revised = false
	inRing(t.periods, 0).clear()
}

func (p *period) clear() {
	for i := range p.values {
		p.values[i] = math.NaN()
	}
}

func (t *timeline) predict(action []float32) {
	t.current++
	t.updateDue = true
	p := inRing(t.periods, t.current)
	p.clear()
	p.released = action == nil
	copy(p.action, action)
	t.keep(t.current)
	t.now.predict(action)
}

// add files a reading under the period in which it was measured.
func (t *timeline) add(r Reading) {
	n := t.ago(r.Lag)
	inRing(t.periods, n).values[r.Index] = r.Value
	t.rewind = max(t.rewind, int(t.current-n))
}

// revise replaces a period's action, unless that period is from before the restart.
func (t *timeline) revise(lag int, action []float32) {
	if t.maxLag == 0 || uint64(lag) >= t.current {
		return
	}
	p := inRing(t.periods, t.ago(lag))
	p.released = action == nil
	copy(p.action, action)
	t.rewind = max(t.rewind, lag)
	t.revised = true
}

// update takes the readings that were added. If any was late, it rewinds to the earliest.
func (t *timeline) update() {
	t.updateDue = false
	if t.rewind == 0 && !t.revised {
		t.now.update(inRing(t.periods, t.current).values)
		return
	}
	t.runAgain(t.kept(t.ago(t.rewind)))
	t.rewind = 0
	t.revised = false
}

// runAgain runs the periods from first on, given the estimator from before it.
func (t *timeline) runAgain(first uint64, before *estimator) {
	t.now.copyFrom(before)
	for n := first; n <= t.current; n++ {
		t.keep(n)
		p := inRing(t.periods, n)
		if p.released {
			t.now.predict(nil)
		} else {
			t.now.predict(p.action)
		}
		if n < t.current || !t.updateDue {
			t.now.update(p.values)
		}
	}
}

func (t *timeline) hasPast() bool { return t.maxLag > 0 && t.current > 0 }

// oldest returns the estimator from which rebuild can work out all the others.
func (t *timeline) oldest() *estimator {
	if !t.hasPast() {
		return t.now
	}
	_, e := t.kept(t.ago(t.maxLag))
	return e
}

// rebuild works out every estimator from the oldest, which is all that a snapshot holds.
func (t *timeline) rebuild() {
	if t.hasPast() {
		t.runAgain(t.kept(t.ago(t.maxLag)))
	}
}
