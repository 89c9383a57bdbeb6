package main

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
)

// random takes any action.
type random struct {
	actions int
	rng     *rand.Rand
}

func (r random) act(int) int            { return r.rng.IntN(r.actions) }
func (random) learn(_, _, _ pomdp.Step) {}

// qLearning is ε-greedy, and takes each reading for a state.
type qLearning struct {
	random
	worth     []float64
	q, visits [][]float64 // [y][a]
}

func newQLearning(size pomdp.Size, worth []float64, rng *rand.Rand) *qLearning {
	l := &qLearning{random: random{size.Actions, rng}, worth: worth}
	for range size.Readings {
		l.q = append(l.q, make([]float64, size.Actions))
		l.visits = append(l.visits, make([]float64, size.Actions))
		// Values that start high make it try each action.
		floats.AddConst(floats.Max(worth)/(1-pomdp.Discount), l.q[len(l.q)-1])
	}
	return l
}

func (l *qLearning) act(y int) int {
	const epsilon = 0.1
	if l.rng.Float64() < epsilon {
		return l.random.act(y)
	}
	return floats.MaxIdx(l.q[y])
}

func (l *qLearning) learn(_, step, after pomdp.Step) {
	const decay = 0.6 // of the rate, with visits; it must be over 0.5 for the values to converge
	y, a := step.Reading, step.Action
	l.visits[y][a]++
	target := l.worth[step.Reward] + pomdp.Discount*floats.Max(l.q[after.Reading])
	l.q[y][a] += (target - l.q[y][a]) * math.Pow(l.visits[y][a], -decay)
}

// believer acts on its belief in a model that it is given.
type believer struct {
	belief *pomdp.Belief
	values [][]float64
}

func newBeliever(m *pomdp.Model, worth []float64) believer {
	return believer{m.NewBelief(), valuesOf(m, worth, pomdp.Discount)}
}

func (b believer) act(y int) int {
	b.belief.Observe(y)
	return b.belief.Best(b.values)
}

func (b believer) learn(_, step, _ pomdp.Step) { b.belief.Advance(step.Action, step.Reward) }

// recorder plays at random, and keeps its steps.
type recorder struct {
	random
	triples *pomdp.Triples
	run     pomdp.Stretch
}

func (r *recorder) learn(before, step, after pomdp.Step) {
	r.triples.Add(before, step, after, 1)
	r.run.Append(step)
}
