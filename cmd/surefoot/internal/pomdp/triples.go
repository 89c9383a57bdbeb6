package pomdp

import (
	"iter"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/spectral"
)

// Triples counts whole steps, each with the step before it and the reading after it.
// Given the step's state and action, those three are independent.
type Triples struct {
	size Size
	// counts is [a][past][y][r][next y]. The last past and the last next y stand for Unknown.
	counts []float64
	// taken is [a][y].
	taken [][]float64
}

// triple is a cell of Triples.
type triple struct {
	Step
	past, next int
	count      float64
}

// pasts returns how many kinds of whole step there are.
func (s Size) pasts() int { return s.Actions * s.Readings * s.Rewards }

// TripleCells returns how many numbers a Triples of this size holds.
func (s Size) TripleCells() float64 {
	return float64(s.pasts()) * float64(s.pasts()+1) * float64(s.Readings+1)
}

// NewTriples returns an empty one.
func NewTriples(size Size) *Triples {
	return &Triples{size: size, counts: make([]float64, int(size.TripleCells())), taken: matrix(size.Actions, size.Readings)}
}

// Add counts a whole step n more times.
func (t *Triples) Add(before, step, after Step, n float64) {
	s := t.size
	past, next := s.pasts(), s.Readings
	if before.IsWhole() {
		past = (before.Action*s.Readings+before.Reading)*s.Rewards + before.Reward
	}
	if after.Reading != Unknown {
		next = after.Reading
	}
	cell := step.Action*(s.pasts()+1) + past
	cell = (cell*s.Readings+step.Reading)*s.Rewards + step.Reward
	t.counts[cell*(s.Readings+1)+next] += n
	t.taken[step.Action][step.Reading] += n
}

// Include adds the counts of another of its size.
func (t *Triples) Include(other *Triples) {
	floats.Add(t.counts, other.counts)
	for a, taken := range t.taken {
		floats.Add(taken, other.taken[a])
	}
}

// Taken returns how often each action was taken at each reading, as [a][y].
func (t *Triples) Taken() [][]float64 { return t.taken }

// cells yields those of an action that are not empty.
func (t *Triples) cells(a int) iter.Seq[triple] {
	s := t.size
	length := len(t.counts) / s.Actions
	return func(yield func(triple) bool) {
		for i, count := range t.counts[a*length:][:length] {
			if count == 0 {
				continue
			}
			rest := i / (s.Readings + 1)
			step := Step{Reading: rest / s.Rewards % s.Readings, Action: a, Reward: rest % s.Rewards}
			if !yield(triple{step, rest / s.Rewards / s.Readings, i % (s.Readings + 1), count}) {
				return
			}
		}
	}
}

// views returns an action's counts by the step before, by (y, r), and by the next reading.
func (t *Triples) views(a int) *spectral.Table {
	s := t.size
	table := spectral.NewTable(s.pasts(), s.Readings*s.Rewards, s.Readings)
	for c := range t.cells(a) {
		if c.past < s.pasts() && c.next < s.Readings {
			table.Add(c.past, c.Reading*s.Rewards+c.Reward, c.next, c.count)
		}
	}
	return table
}

// States returns how many states the steps with an action show above their noise.
func (t *Triples) States(a int) int {
	views := t.views(a)
	return min(spectral.Rank(views.Pair(0, 1)), spectral.Rank(views.Pair(1, 2)))
}
