package pomdp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Discount is what a reward counts for when it comes a step later, in the choice of an action.
const Discount = 0.9

// Values returns Q[x][a], were the state seen, up to a constant. worth is that of each reward, as [a][r].
// The method is relative value iteration, so the discount may be 1.
func (m *Model) Values(worth [][]float64, discount float64) [][]float64 {
	const sweeps = 500 // by then a discount of 0.9 leaves nothing of the start
	q := matrix(len(m.Share), len(m.Reward))
	value := make([]float64, len(q))
	for range sweeps {
		for x := range q {
			for a := range q[x] {
				q[x][a] = floats.Dot(m.Reward[a][x], worth[a]) + discount*floats.Dot(m.Transition[a][x], value)
			}
		}
		for x := range q {
			value[x] = slices.Max(q[x]) - slices.Max(q[0])
		}
	}
	return q
}

// Belief is each state's chance, given the steps so far.
type Belief struct {
	Chances []float64
	model   *Model
	moves   func(a int) [][]float64
	scratch []float64
}

// NewBelief returns that of a run's start.
func (m *Model) NewBelief() *Belief {
	return &Belief{Chances: slices.Clone(m.Start), model: m, moves: m.moves(), scratch: make([]float64, len(m.Share))}
}

// Restart returns it to that.
func (b *Belief) Restart() { copy(b.Chances, b.model.Start) }

// Observe takes a step's reading, which may be Unknown.
func (b *Belief) Observe(y int) {
	if y != Unknown {
		b.weigh(b.model.Reading, y)
	}
}

// Advance takes the step's action and reward, which may be Unknown, and moves on to the next step.
func (b *Belief) Advance(a, r int) {
	if a != Unknown && r != Unknown {
		b.weigh(b.model.Reward[a], r)
	}
	clear(b.scratch)
	for x, row := range b.moves(a) {
		floats.AddScaled(b.scratch, b.Chances[x], row)
	}
	b.adoptScratch()
}

func (b *Belief) weigh(likelihood [][]float64, seen int) {
	for x, chance := range b.Chances {
		b.scratch[x] = chance * likelihood[x][seen]
	}
	b.adoptScratch()
}

// adoptScratch ignores what the model holds to be impossible.
func (b *Belief) adoptScratch() {
	total := floats.Sum(b.scratch)
	if total > 0 {
		for x, weight := range b.scratch {
			b.Chances[x] = weight / total
		}
	}
}

// Best returns the action with the greatest of the model's Values, weighted by the belief.
func (b *Belief) Best(q [][]float64) (best int) {
	greatest := math.Inf(-1)
	for a := range q[0] {
		value := 0.0
		for x, chance := range b.Chances {
			value += chance * q[x][a]
		}
		if value > greatest {
			greatest, best = value, a
		}
	}
	return best
}
