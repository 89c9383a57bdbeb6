package pomdp

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/spectral"
)

// leastChance is the floor of an estimated chance, so that nothing is held to be impossible.
const leastChance = 1e-4

// Estimate returns SM-UCRL's spectral estimate of the model, or spectral.ErrRank. The actions must
// have been drawn at random, by chances that depend on nothing but the reading.
//
// It decomposes the steps of the listed actions. The others, Share and Start are left uniform.
func (t *Triples) Estimate(states int, actions []int) (*Model, error) {
	if len(actions) == 0 {
		return nil, spectral.ErrRank
	}
	actions = slices.Clone(actions)
	slices.SortStableFunc(actions, func(a, b int) int { return int(floats.Sum(t.taken[b]) - floats.Sum(t.taken[a])) })

	m := NewModel(states, t.size)
	for i, a := range actions {
		cases, err := t.views[a].Decompose(states)
		if err != nil {
			return nil, err
		}
		readings, rewards := t.split(a, cases)
		if i == 0 { // the most frequent action has the best estimate
			m.Reading = readings
		}
		for x, found := range match(readings, m.Reading) {
			m.Reward[a][x] = rewards[found]
			m.Transition[a][x], err = mixture(m.Reading, cases[found].Third)
			if err != nil {
				return nil, err
			}
		}
	}
	m.Normalise(leastChance)
	return m, nil
}

// split takes apart each case's chances of (y, r), which are O(y) π(a|y) R(r) but for a factor.
func (t *Triples) split(a int, cases []spectral.Case) (readings, rewards [][]float64) {
	readings, rewards = matrix(len(cases), t.size.Readings), matrix(len(cases), t.size.Rewards)
	for x, c := range cases {
		normalise(c.Second, leastChance)
		for y := range readings[x] {
			byReward := c.Second[y*t.size.Rewards:][:t.size.Rewards]
			floats.Add(rewards[x], byReward)
			readings[x][y] = floats.Sum(byReward) / t.policy(a, y)
		}
		normalise(readings[x], 0)
	}
	return readings, rewards
}

// policy returns π(a|y), or 1 if the action was never taken at that reading.
func (t *Triples) policy(a, y int) float64 {
	if t.taken[a][y] == 0 {
		return 1
	}
	total := 0.0
	for _, taken := range t.taken {
		total += taken[y]
	}
	return t.taken[a][y] / total
}

// mixture returns the weights of the rows whose sum is nearest to wanted.
func mixture(rows [][]float64, wanted []float64) ([]float64, error) {
	var weights mat.VecDense
	columns := mat.NewDense(len(rows), len(wanted), slices.Concat(rows...)).T()
	if err := weights.SolveVec(columns, mat.NewVecDense(len(wanted), wanted)); err != nil {
		return nil, spectral.ErrRank
	}
	return weights.RawVector().Data, nil
}
