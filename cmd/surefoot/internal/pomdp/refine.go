package pomdp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Run is steps in a row, kept small.
type Run [][3]int16

// Append adds a step, of which any part may be Unknown.
func (r Run) Append(s Step) Run {
	return append(r, [3]int16{int16(s.Reading), int16(s.Action), int16(s.Reward)})
}

func (r Run) step(t int) Step { return Step{int(r[t][0]), int(r[t][1]), int(r[t][2])} }

// Refined returns the model near m under which the runs are likeliest, by the Baum-Welch
// algorithm. That holds however the actions were chosen from what the runs show.
func (m *Model) Refined(runs []Run) *Model {
	const (
		maxRounds = 200
		leastGain = 0.01 // in the log-likelihood of all the runs
		// A chance near zero would take many rounds to grow.
		leastStart = 0.01
		leastCount = 1e-9 // keeps every chance above zero
	)
	current := m.Renumbered(Singles(len(m.Share))) // a copy
	current.Normalise(leastStart)
	previous := math.Inf(-1)
	for range maxRounds {
		e := expectation{model: current, counts: NewModel(len(m.Share), m.Size())}
		for _, run := range runs {
			e.forward(run)
			e.backward(run)
		}
		current = e.counts
		current.Normalise(leastCount)
		if e.likelihood-previous < leastGain {
			break
		}
		previous = e.likelihood
	}
	current.Normalise(leastChance)
	return current
}

// expectation sums how often each of a model's events is expected to have happened in some runs.
type expectation struct {
	model, counts *Model
	likelihood    float64 // its logarithm

	// These are of one run, as [t][x]. filtered is the state's chance given the steps up to t,
	// and predicted is that given the steps before t.
	filtered, predicted []float64
}

func (e *expectation) forward(run Run) {
	m, states := e.model, len(e.model.Share)
	e.filtered = slices.Grow(e.filtered[:0], len(run)*states)[:len(run)*states]
	e.predicted = append(e.predicted[:0], m.Share...)
	e.predicted = append(e.predicted, make([]float64, len(run)*states)...)
	for t := range run {
		s, now, next := run.step(t), e.filtered[t*states:][:states], e.predicted[(t+1)*states:][:states]
		total := 0.0
		for x := range now {
			now[x] = e.predicted[t*states+x]
			if s.Reading != Unknown {
				now[x] *= m.Reading[x][s.Reading]
			}
			if s.Action != Unknown && s.Reward != Unknown {
				now[x] *= m.Reward[s.Action][x][s.Reward]
			}
			total += now[x]
		}
		e.likelihood += math.Log(total)
		for x := range now {
			now[x] /= total
			for to, chance := range m.row(s.Action, x) {
				next[to] += now[x] * chance
			}
		}
	}
}

// row returns the chances of the state after x. After an Unknown action, they are those of a run's start.
func (m *Model) row(a, x int) []float64 {
	if a == Unknown {
		return m.Share
	}
	return m.Transition[a][x]
}

// backward turns filtered into the chances given the whole run, and counts by them.
func (e *expectation) backward(run Run) {
	states := len(e.model.Share)
	gain := make([]float64, states) // by how much the later steps multiply each next state's chance
	for t := len(run) - 1; t >= 0; t-- {
		s, now := run.step(t), e.filtered[t*states:][:states]
		if t < len(run)-1 && s.Action != Unknown {
			floats.DivTo(gain, e.filtered[(t+1)*states:][:states], e.predicted[(t+1)*states:][:states])
			for x, chance := range now {
				now[x] = 0
				moves := e.counts.Transition[s.Action][x]
				for to, transition := range e.model.Transition[s.Action][x] {
					moved := chance * transition * gain[to]
					moves[to] += moved
					now[x] += moved
				}
			}
		}
		for x, chance := range now {
			e.counts.Share[x] += chance
			if s.Reading != Unknown {
				e.counts.Reading[x][s.Reading] += chance
			}
			if s.Action != Unknown && s.Reward != Unknown {
				e.counts.Reward[s.Action][x][s.Reward] += chance
			}
		}
	}
}
