package pomdp

import "github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/spectral"

// Triples counts steps, each with the step before it and the reading after it.
// Given the step's state and action, those three views are independent.
type Triples struct {
	size  Size
	views []*spectral.Table // by action: the step before, (y, r), and the next y
	taken [][]float64       // [a][y]
}

// TripleCells returns how many numbers a Triples of this size holds.
func (s Size) TripleCells() int64 {
	steps := int64(s.Actions * s.Readings * s.Rewards)
	return steps * steps * int64(s.Readings)
}

// NewTriples returns an empty one.
func NewTriples(s Size) *Triples {
	t := &Triples{size: s, taken: matrix(s.Actions, s.Readings)}
	for range s.Actions {
		t.views = append(t.views, spectral.NewTable(s.Actions*s.Readings*s.Rewards, s.Readings*s.Rewards, s.Readings))
	}
	return t
}

// Add counts a step n more times, unless one of the three views is not known.
func (t *Triples) Add(before, step, after Step, n float64) {
	if !before.IsWhole() || !step.IsWhole() || after.Reading == Unknown {
		return
	}
	s := t.size
	past := (before.Action*s.Readings+before.Reading)*s.Rewards + before.Reward
	t.views[step.Action].Add(past, step.Reading*s.Rewards+step.Reward, after.Reading, n)
	t.taken[step.Action][step.Reading] += n
}

// Taken returns how often each action was counted at each reading, as [a][y].
func (t *Triples) Taken() [][]float64 { return t.taken }

// States returns how many states the steps with an action show above their noise.
func (t *Triples) States(a int) int {
	return min(spectral.Rank(t.views[a].Pair(0, 1)), spectral.Rank(t.views[a].Pair(1, 2)))
}
