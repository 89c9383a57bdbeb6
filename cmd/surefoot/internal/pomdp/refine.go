package pomdp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Stretch is steps in a row, kept small.
type Stretch struct {
	// StartsRun says that nothing came before it.
	StartsRun bool
	steps     [][3]int16
}

// Append adds a step, of which any part may be Unknown.
func (s *Stretch) Append(step Step) {
	s.steps = append(s.steps, [3]int16{int16(step.Reading), int16(step.Action), int16(step.Reward)})
}

// Len returns the number of steps.
func (s *Stretch) Len() int { return len(s.steps) }

func (s *Stretch) step(t int) Step {
	return Step{int(s.steps[t][0]), int(s.steps[t][1]), int(s.steps[t][2])}
}

// Refined returns the model near m under which the stretches are likeliest, by the Baum-Welch
// algorithm. That holds however the actions were chosen from what those show.
func (m *Model) Refined(stretches []*Stretch) *Model {
	const (
		maxRounds = 200
		leastGain = 0.01 // in the log-likelihood of all the stretches
		// A chance near zero would take many rounds to grow.
		leastStart = 0.01
		// Start is drawn towards Share as if by so many more runs, so that a few cannot settle it.
		priorRuns  = 20
		leastCount = 1e-9 // keeps every chance above zero
	)
	current := m.Renumbered(Singles(len(m.Share))) // a copy
	current.Normalise(leastStart)
	previous := math.Inf(-1)
	for range maxRounds {
		e := expectation{model: current, moves: current.moves(), counts: NewModel(len(m.Share), m.Size())}
		for _, stretch := range stretches {
			e.forward(stretch)
			e.backward(stretch)
		}
		floats.AddScaled(e.counts.Start, priorRuns, current.Share)
		current = e.counts
		current.Normalise(leastCount)
		if math.Abs(e.likelihood-previous) < leastGain {
			break
		}
		previous = e.likelihood
	}
	// Rewards get no floor, which a large penalty would multiply.
	for _, row := range slices.Concat(current.Reading, slices.Concat(current.Transition...)) {
		normalise(row, leastChance)
	}
	return current
}

// expectation sums how often each of a model's events is expected to have happened in some stretches.
type expectation struct {
	model, counts *Model
	moves         func(a int) [][]float64
	likelihood    float64 // its logarithm

	// These are of one stretch, as [t][x]. filtered is the state's chance given the steps up to t,
	// and predicted is that given the steps before t.
	filtered, predicted []float64
}

func (e *expectation) forward(stretch *Stretch) {
	m, states := e.model, len(e.model.Share)
	cells := stretch.Len() * states
	first := m.Share
	if stretch.StartsRun {
		first = m.Start
	}
	e.filtered = slices.Grow(e.filtered[:0], cells)[:cells]
	e.predicted = append(e.predicted[:0], first...)
	e.predicted = append(e.predicted, make([]float64, cells)...)
	for t := range stretch.Len() {
		s, now, next := stretch.step(t), e.filtered[t*states:][:states], e.predicted[(t+1)*states:][:states]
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
		for x, row := range e.moves(s.Action) {
			now[x] /= total
			for to, chance := range row {
				next[to] += now[x] * chance
			}
		}
	}
}

// backward turns filtered into the chances given the whole stretch, and counts by them.
func (e *expectation) backward(stretch *Stretch) {
	states := len(e.model.Share)
	gain := make([]float64, states) // by how much the later steps multiply each next state's chance
	for t := stretch.Len() - 1; t >= 0; t-- {
		s, now := stretch.step(t), e.filtered[t*states:][:states]
		if t < stretch.Len()-1 {
			floats.DivTo(gain, e.filtered[(t+1)*states:][:states], e.predicted[(t+1)*states:][:states])
			e.smooth(now, s.Action, gain)
		}
		if t == 0 && stretch.StartsRun {
			floats.Add(e.counts.Start, now)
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

// smooth lets a step's chances allow for the later steps, and counts its moves.
func (e *expectation) smooth(chances []float64, a int, gain []float64) {
	for x, row := range e.moves(a) {
		total := 0.0
		for to, transition := range row {
			moved := chances[x] * transition * gain[to]
			total += moved
			if a != Unknown {
				e.counts.Transition[a][x][to] += moved
			}
		}
		chances[x] = total
	}
}
