package fear

import (
	"math/rand/v2"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// bufferStates is the most states that each of the two buffers holds.
const bufferStates = 1 << 17

// memory sorts states into dangerous and safe. A state waits until its episode
// has ended or has outlived it by the radius.
type memory struct {
	size         int
	rng          *rand.Rand
	recent       []buffer // for each environment
	danger, safe buffer
}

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

func (b *buffer) list(c *snapshot.Codec) {
	snapshot.Slice(c, b.states)
	snapshot.Value(c, &b.seen)
}

// push replaces the oldest state.
func (b *buffer) push(state []float32) {
	copy(b.row(b.seen%b.capacity, len(state)), state)
	b.seen++
}

// keep leaves every state ever seen equally likely to be held, so that the
// first catastrophes weigh as much as the latest however long the run.
func (b *buffer) keep(state []float32, rng *rand.Rand) {
	slot := b.seen
	if b.seen++; slot >= b.capacity {
		slot = rng.IntN(b.seen)
	}
	if slot < b.capacity {
		copy(b.row(slot, len(state)), state)
	}
}

func newMemory(envs, size, radius, capacity int, rng *rand.Rand) *memory {
	m := &memory{size: size, rng: rng, danger: newBuffer(capacity, size), safe: newBuffer(capacity, size)}
	for range envs {
		m.recent = append(m.recent, newBuffer(radius, size))
	}
	return m
}

func (m *memory) add(env int, state []float32) {
	recent := &m.recent[env]
	if recent.seen >= recent.capacity {
		m.safe.push(recent.row(recent.seen%recent.capacity, m.size))
	}
	recent.push(state)
}

func (m *memory) end(env int, catastrophe bool) {
	recent := &m.recent[env]
	for i := range recent.held() {
		if catastrophe {
			m.danger.keep(recent.row(i, m.size), m.rng)
		} else {
			m.safe.push(recent.row(i, m.size))
		}
	}
	recent.seen = 0
}

// sample draws from the two buffers in turn, or from one while the other is
// empty, labelling danger 1. It reports false if both are empty.
func (m *memory) sample(states, labels []float32) bool {
	if m.danger.seen+m.safe.seen == 0 {
		return false
	}
	for i := range labels {
		from, label := &m.safe, float32(0)
		if m.safe.seen == 0 || i%2 == 1 && m.danger.seen > 0 {
			from, label = &m.danger, 1
		}
		copy(states[i*m.size:], from.row(m.rng.IntN(from.held()), m.size))
		labels[i] = label
	}
	return true
}
