package fear

import (
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// bufferStates is the most states that each of the two buffers holds.
const bufferStates = 1 << 17

// dataset sorts states into dangerous and safe. A state waits until its episode
// has ended or has outlived it by the radius.
type dataset struct {
	size         int
	rng          *rand.Rand
	recent       []buffer // for each environment: the states that are waiting
	danger, safe buffer
}

// buffer holds some of the states that it has seen: the latest, or a uniform sample.
type buffer struct {
	states   []float32 // [capacity, size]
	capacity int
	seen     int
}

func newBuffer(capacity, size int) buffer {
	return buffer{states: make([]float32, capacity*size), capacity: capacity}
}

func (b *buffer) held() int { return min(b.seen, b.capacity) }

func (b *buffer) row(i, size int) []float32 { return b.states[i*size : (i+1)*size] }

func (b *buffer) listState(c *snapshot.Codec) {
	snapshot.Slice(c, b.states)
	snapshot.Value(c, &b.seen)
}

// push replaces the oldest state.
func (b *buffer) push(state []float32) {
	copy(b.row(b.seen%b.capacity, len(state)), state)
	b.seen++
}

// addToReservoir leaves every state ever seen equally likely to be held, so that
// the first catastrophes weigh as much as the latest however long the run.
func (b *buffer) addToReservoir(state []float32, rng *rand.Rand) {
	slot := b.seen
	b.seen++
	if slot >= b.capacity {
		slot = rng.IntN(b.seen)
	}
	if slot < b.capacity {
		copy(b.row(slot, len(state)), state)
	}
}

func newDataset(envs, size, radius, capacity int, rng *rand.Rand) *dataset {
	d := &dataset{size: size, rng: rng, danger: newBuffer(capacity, size), safe: newBuffer(capacity, size)}
	for range envs {
		d.recent = append(d.recent, newBuffer(radius, size))
	}
	return d
}

// add takes an environment's next state. The one that it displaces has been outlived by the radius, and is safe.
func (d *dataset) add(env int, state []float32) {
	recent := &d.recent[env]
	if recent.seen >= recent.capacity {
		d.safe.push(recent.row(recent.seen%recent.capacity, d.size))
	}
	recent.push(state)
}

// end sorts the states that were waiting when an environment's episode ended.
func (d *dataset) end(env int, catastrophe bool) {
	recent := &d.recent[env]
	for i := range recent.held() {
		if catastrophe {
			d.danger.addToReservoir(recent.row(i, d.size), d.rng)
		} else {
			d.safe.push(recent.row(i, d.size))
		}
	}
	recent.seen = 0
}

func (d *dataset) empty() bool { return d.danger.seen == 0 && d.safe.seen == 0 }

// sample draws from the two buffers in turn, or from one while the other is
// empty, labelling danger 1. The dataset must not be empty.
func (d *dataset) sample(states, labels []float32) {
	for i := range labels {
		from := &d.safe
		labels[i] = 0
		dangersTurn := i%2 == 1 && d.danger.seen > 0
		if dangersTurn || d.safe.seen == 0 {
			from = &d.danger
			labels[i] = 1
		}
		row := d.rng.IntN(from.held())
		copy(states[i*d.size:], from.row(row, d.size))
	}
}
