package sim

import (
	"math/rand/v2"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

const (
	suits     = 4
	deckSize  = 52
	copySteps = 64
)

// recall shows one of four symbols at each step, one-hot, and asks for an earlier
// one. Perfect answers add up to 1.
type recall struct {
	// lag is how many steps ago the wanted symbol showed, or negative for the first.
	lag, steps int
	// deck deals the suits of a shuffled deck, and makes a wrong answer cost what a right one pays.
	deck    bool
	symbols [copySteps + 1]uint8
	step    int
}

var copyParameters = []parameter{{name: "lag", byDefault: 3, max: copySteps / 2, fixed: true}}

func newCopy(s intervals) builtInEnv { return &recall{lag: int(s[0].low), steps: copySteps} }

func newRepeatFirst(intervals) builtInEnv { return &recall{lag: -1, steps: deckSize - 1, deck: true} }

// newRepeatPrevious has a lag of 3, since POPGym's k of 4 counts the card that is showing.
func newRepeatPrevious(intervals) builtInEnv { return &recall{lag: 3, steps: deckSize - 1, deck: true} }

func (r *recall) Spec() Spec {
	return Spec{
		Period:   100 * time.Millisecond,
		Channels: []Channel{{Name: "symbol", Size: suits}},
		Low:      []float32{0},
		High:     []float32{suits - 1},
		Choices:  [][]float32{{0}, {1}, {2}, {3}},
		MaxSteps: r.steps,
	}
}

func (r *recall) Reset(rng *rand.Rand, obs []float64) error {
	r.step = 0
	r.deal(rng)
	r.observe(obs)
	return nil
}

func (r *recall) deal(rng *rand.Rand) {
	if !r.deck {
		for i := range r.symbols {
			r.symbols[i] = uint8(rng.IntN(suits))
		}
		return
	}
	for i := range r.symbols {
		r.symbols[i] = uint8(i % suits)
	}
	rng.Shuffle(deckSize, func(i, j int) { r.symbols[i], r.symbols[j] = r.symbols[j], r.symbols[i] })
}

func (r *recall) Step(_ *rand.Rand, action []float32, obs []float64) (out Outcome, _ error) {
	wanted := r.step - r.lag // the step whose symbol is the answer
	questions := r.steps - r.lag
	if r.lag < 0 {
		wanted = 0
		questions = r.steps
	}
	switch {
	case wanted < 0: // there is nothing to recall yet
	case int(action[0]+0.5) == int(r.symbols[wanted]):
		out.Reward = 1 / float64(questions)
	case r.deck:
		out.Reward = -1 / float64(questions)
	}
	r.step++
	r.observe(obs)
	// The symbols run out here, whatever the time limit.
	out.Terminated = r.step == r.steps
	return out, nil
}

func (r *recall) observe(obs []float64) {
	clear(obs)
	obs[r.symbols[r.step]] = 1
}

func (r *recall) list(s *snapshot.Codec) {
	snapshot.Value(s, &r.symbols)
	snapshot.Value(s, &r.step)
}
