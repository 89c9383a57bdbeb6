package pomdp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Refine returns the model near start under which the counts are likeliest, by
// expectation-maximisation.
//
// The likelihood is that of a step's reading and reward, and of the next reading, given the step
// before and the action. It holds for any way of choosing actions from the reading and the step before.
func (t *Triples) Refine(start *Model) *Model {
	const (
		maxRounds = 500
		leastGain = 0.003 // in the log-likelihood of all the counts
		// A chance near zero would take many rounds to grow.
		leastStart = 0.01
	)
	var cells []triple
	for a := range t.size.Actions {
		cells = slices.AppendSeq(cells, t.cells(a))
	}
	m := NewModel(len(start.Share), t.size)
	for i, row := range m.Rows() {
		copy(row, start.Rows()[i])
	}
	m.Normalise(leastStart)
	priors := slices.Repeat([][]float64{m.Share}, t.size.pasts()+1)

	previous := math.Inf(-1)
	for range maxRounds {
		var likelihood float64
		m, priors, likelihood = m.improved(priors, cells)
		if likelihood-previous < leastGain {
			break
		}
		previous = likelihood
	}
	m.Normalise(leastChance)
	return m
}

// improved is one round. priors is the state's distribution after each kind of past step.
// The log-likelihood is that from before the round.
func (m *Model) improved(priors [][]float64, cells []triple) (_ *Model, newPriors [][]float64, likelihood float64) {
	states, size := len(m.Share), m.Size()
	// Until they are normalised, these hold expected counts.
	next, newPriors := NewModel(states, size), matrix(len(priors), states)
	forecast := m.forecast()
	followed := make([][][]float64, size.Actions) // [a][x][next y]
	for a := range followed {
		followed[a] = matrix(states, size.Readings+1)
	}

	weights := make([]float64, states)
	for _, c := range cells {
		for x := range weights {
			weights[x] = priors[c.past][x] * m.Reading[x][c.Reading] * m.Reward[c.Action][x][c.Reward] * forecast[c.Action][x][c.next]
		}
		chance := floats.Sum(weights)
		likelihood += c.count * math.Log(chance)
		for x, weight := range weights {
			count := c.count * weight / chance
			newPriors[c.past][x] += count
			next.Share[x] += count
			next.Reading[x][c.Reading] += count
			next.Reward[c.Action][x][c.Reward] += count
			followed[c.Action][x][c.next] += count
		}
	}

	// Share each next reading among the states that may have given it.
	for a, transition := range m.Transition {
		for x := range states {
			for to, reading := range m.Reading {
				for y, chance := range reading {
					count := followed[a][x][y] * transition[x][to] * chance / forecast[a][x][y]
					next.Transition[a][x][to] += count
					next.Reading[to][y] += count
				}
			}
		}
	}

	const leastCount = 1e-9 // keeps every chance above zero
	next.Normalise(leastCount)
	for _, prior := range newPriors {
		normalise(prior, leastCount)
	}
	return next, newPriors, likelihood
}

// forecast returns the next reading's chances, as [a][x][y]. A last y stands for Unknown, and has 1.
func (m *Model) forecast() (chances [][][]float64) {
	readings := m.Size().Readings
	for _, transition := range m.Transition {
		byState := matrix(len(m.Share), readings+1)
		for x, row := range byState {
			for to, chance := range transition[x] {
				floats.AddScaled(row[:readings], chance, m.Reading[to])
			}
			row[readings] = 1
		}
		chances = append(chances, byState)
	}
	return chances
}
