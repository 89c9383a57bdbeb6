// Package pomdp is a small discrete world whose state is hidden behind readings: its model,
// a belief over its states, and how to learn the model from steps.
//
// In each step the state gives a reading, an action is chosen, the two give a reward, and
// the state moves on. Throughout, x is a state, y a reading, a an action and r a reward's level.
package pomdp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"
)

// Unknown stands for a reading, an action or a reward that is missing.
const Unknown = -1

// Step is what can be seen of one.
type Step struct{ Reading, Action, Reward int }

// NoStep is one of which nothing is known, such as that before a run's first.
var NoStep = Step{Unknown, Unknown, Unknown}

// IsWhole reports whether no part of it is Unknown.
func (s Step) IsWhole() bool { return min(s.Reading, s.Action, s.Reward) > Unknown }

// Size is how many kinds of each there are.
type Size struct{ Readings, Actions, Rewards int }

// Model is a world. Each innermost list is a distribution.
type Model struct {
	Share      []float64     `json:"share"`      // [x], of all steps
	Start      []float64     `json:"start"`      // [x], at a run's first step
	Reading    [][]float64   `json:"reading"`    // [x][y]
	Reward     [][][]float64 `json:"reward"`     // [a][x][r]
	Transition [][][]float64 `json:"transition"` // [a][x][next x]
}

// NewModel returns one that is all zeros.
func NewModel(states int, size Size) *Model {
	m := &Model{Share: make([]float64, states), Start: make([]float64, states), Reading: matrix(states, size.Readings)}
	for range size.Actions {
		m.Reward = append(m.Reward, matrix(states, size.Rewards))
		m.Transition = append(m.Transition, matrix(states, states))
	}
	return m
}

func matrix(rows, columns int) [][]float64 {
	m := make([][]float64, rows)
	for i := range m {
		m[i] = make([]float64, columns)
	}
	return m
}

// Size returns how many readings, actions and levels of reward it has.
func (m *Model) Size() Size { return Size{len(m.Reading[0]), len(m.Reward), len(m.Reward[0][0])} }

// rows returns its distributions, but for Share and Start. They are the model's own, and no copies.
func (m *Model) rows() [][]float64 {
	return slices.Concat(m.Reading, slices.Concat(m.Reward...), slices.Concat(m.Transition...))
}

// Normalise turns each list of weights into a distribution, after raising them to at least floor.
func (m *Model) Normalise(floor float64) {
	for _, row := range append(m.rows(), m.Share, m.Start) {
		normalise(row, floor)
	}
}

func normalise(weights []float64, floor float64) {
	for i, weight := range weights {
		weights[i] = max(weight, floor)
	}
	floats.Scale(1/floats.Sum(weights), weights)
}

// moves returns the transitions by action. Unknown is taken to be any action, with equal chances.
func (m *Model) moves() func(a int) [][]float64 {
	mean := matrix(len(m.Share), len(m.Share))
	for _, transition := range m.Transition {
		for x, row := range transition {
			floats.AddScaled(mean[x], 1/float64(len(m.Transition)), row)
		}
	}
	return func(a int) [][]float64 {
		if a == Unknown {
			return mean
		}
		return m.Transition[a]
	}
}

// Renumbered returns the model whose state x is this one's order[x].
func (m *Model) Renumbered(order []int) *Model {
	n := NewModel(len(order), m.Size())
	for x, old := range order {
		n.Share[x] = m.Share[old]
		n.Start[x] = m.Start[old]
		copy(n.Reading[x], m.Reading[old])
		for a := range m.Reward {
			copy(n.Reward[a][x], m.Reward[a][old])
			for next, oldNext := range order {
				n.Transition[a][x][next] = m.Transition[a][old][oldNext]
			}
		}
	}
	return n
}

// match returns the order of rows that brings them nearest to those of wanted, in L1 distance.
func match(rows, wanted [][]float64) (best []int) {
	least := math.Inf(1)
	for _, order := range combin.Permutations(len(rows), len(rows)) {
		distance := 0.0
		for x, old := range order {
			distance += floats.Distance(rows[old], wanted[x], 1)
		}
		if best == nil || distance < least {
			least, best = distance, order
		}
	}
	return best
}

// Distance is, for each part of two models, the greatest L1 distance between a distribution and its twin.
type Distance struct{ Reading, Reward, Transition float64 }

// Worst returns the greatest of the three.
func (d Distance) Worst() float64 { return max(d.Reading, d.Reward, d.Transition) }

// Distance compares two models of one size, whose states it matches by their readings.
func (m *Model) Distance(other *Model) Distance {
	other = other.Renumbered(match(other.Reading, m.Reading))
	return Distance{
		Reading:    worstRow(m.Reading, other.Reading),
		Reward:     worstRow(slices.Concat(m.Reward...), slices.Concat(other.Reward...)),
		Transition: worstRow(slices.Concat(m.Transition...), slices.Concat(other.Transition...)),
	}
}

func worstRow(rows, twins [][]float64) (worst float64) {
	for i, row := range rows {
		worst = max(worst, floats.Distance(row, twins[i], 1))
	}
	return worst
}
