package belief

import "math"

// timeline keeps the recent past, so that a late reading can be put where it
// belongs and the periods since then run again. The result is exactly what
// readings in order would have given.
type timeline struct {
	now     *estimator
	periods []period // a ring, whose newest is at head
	head    int
	known   int // periods since the restart
	rewind  int // the greatest lag since the last update
}

type period struct {
	before   *estimator // nil if no reading can be late
	action   []float32
	released bool
	values   []float64 // by input; NaN if not read
}

func newTimeline(l *layout, learned func(*layout) (model, error)) (t *timeline, err error) {
	t = &timeline{periods: make([]period, l.spec.Lag+1)}
	if t.now, err = newEstimator(l, learned); err != nil {
		return nil, err
	}
	for i := range t.periods {
		p := &t.periods[i]
		p.values = make([]float64, len(l.inputs))
		if l.spec.Lag > 0 {
			p.before, p.action = t.now.twin(), make([]float32, l.spec.Actions)
		}
	}
	return t, nil
}

func (t *timeline) ago(lag int) *period {
	return &t.periods[(t.head+len(t.periods)-lag)%len(t.periods)]
}

func (t *timeline) restart(latest []float64) {
	t.now.restart(latest)
	t.known, t.rewind = 0, 0
	t.ago(0).clear()
}

func (p *period) clear() {
	for i := range p.values {
		p.values[i] = math.NaN()
	}
}

func (t *timeline) predict(action []float32) {
	t.head, t.known = (t.head+1)%len(t.periods), min(t.known+1, len(t.periods))
	p := t.ago(0)
	p.clear()
	if p.before != nil {
		p.before.copyFrom(t.now)
		p.released = action == nil
		copy(p.action, action)
	}
	t.now.predict(action)
}

// add files a reading. One from before the restart counts as from just after it.
func (t *timeline) add(r Reading) {
	lag := min(r.Lag, max(t.known-1, 0))
	t.ago(lag).values[r.Index], t.rewind = r.Value, max(t.rewind, lag)
}

func (t *timeline) update() {
	if t.rewind == 0 {
		t.now.update(t.ago(0).values)
		return
	}
	t.now.copyFrom(t.ago(t.rewind).before)
	for lag := t.rewind; lag >= 0; lag-- {
		p := t.ago(lag)
		p.before.copyFrom(t.now)
		if p.released {
			t.now.predict(nil)
		} else {
			t.now.predict(p.action)
		}
		t.now.update(p.values)
	}
	t.rewind = 0
}
