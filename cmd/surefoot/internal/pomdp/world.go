package pomdp

import "math/rand/v2"

// World plays a model, for experiments and tests.
type World struct {
	// State and Reading are those of the step that awaits its action.
	State, Reading int
	model          *Model
	rng            *rand.Rand
}

// NewWorld starts a run.
func NewWorld(m *Model, rng *rand.Rand) *World {
	w := &World{model: m, rng: rng}
	w.enter(m.Start)
	return w
}

// Act ends a step, and returns it.
func (w *World) Act(a int) Step {
	step := Step{Reading: w.Reading, Action: a, Reward: Draw(w.rng, w.model.Reward[a][w.State])}
	w.enter(w.model.Transition[a][w.State])
	return step
}

func (w *World) enter(chances []float64) {
	w.State = Draw(w.rng, chances)
	w.Reading = Draw(w.rng, w.model.Reading[w.State])
}

// Draw returns an index by its chance.
func Draw(rng *rand.Rand, chances []float64) int {
	left := rng.Float64()
	for i, chance := range chances {
		left -= chance
		if left < 0 {
			return i
		}
	}
	return len(chances) - 1
}

// Gripper returns the world of SM-UCRL's experiment, and the worth of its rewards.
// Each state pays for an action of its own, and two of the four readings say little.
func Gripper() (m *Model, worth []float64) {
	return &Model{
		Share:   []float64{0.5, 0.5},
		Start:   []float64{0.5, 0.5},
		Reading: [][]float64{{0.55, 0.25, 0.15, 0.05}, {0.05, 0.15, 0.25, 0.55}},
		Reward: [][][]float64{
			{{0.05, 0.05, 0.2, 0.7}, {0.6, 0.3, 0.05, 0.05}},
			{{0.7, 0.2, 0.05, 0.05}, {0.1, 0.1, 0.3, 0.5}},
		},
		Transition: [][][]float64{{{0.9, 0.1}, {0.2, 0.8}}, {{0.7, 0.3}, {0.1, 0.9}}},
	}, []float64{0.25, 0.5, 0.75, 1}
}

// RichWorld draws a world of SL-UCRL's experiment, in which reading y belongs to state y mod states.
// Its rewards are worth 0 and 1.
func RichWorld(rng *rand.Rand, states, readings, actions int) *Model {
	m := NewModel(states, Size{Readings: readings, Actions: actions, Rewards: 2})
	for y := range readings {
		m.Reading[y%states][y] = 0.5 + rng.Float64()
	}
	for x := range states {
		m.Share[x] = 1
		m.Start[x] = 1
		for a := range actions {
			mean := rng.Float64()
			m.Reward[a][x] = []float64{1 - mean, mean}
			for next := range states {
				normal := rng.NormFloat64()
				m.Transition[a][x][next] = normal * normal // normalised, these are Dirichlet(0.5)
			}
		}
	}
	m.Normalise(0)
	return m
}
