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

var copyParameters = []parameter{{name: "lag", usual: 3, most: copySteps / 2, shapes: true}}

func newCopy(s spans) exactEnv { return &recall{lag: int(s[0].low), steps: copySteps} }

func newRepeatFirst(spans) exactEnv { return &recall{lag: -1, steps: deckSize - 1, deck: true} }

// POPGym's k of 4 counts the card that is showing.
func newRepeatPrevious(spans) exactEnv { return &recall{lag: 3, steps: deckSize - 1, deck: true} }

func (r *recall) Spec() Spec {
	return Spec{
		Period: 100 * time.Millisecond, Channels: []Channel{{Name: "symbol", Size: suits}},
		Low: []float32{0}, High: []float32{suits - 1}, Choices: [][]float32{{0}, {1}, {2}, {3}}, MaxSteps: r.steps,
	}
}

func (r *recall) Reset(rng *rand.Rand, obs []float64) error {
	r.step = 0
	r.deal(rng)
	r.observe(obs)
	return nil
}

func (r *recall) deal(rng *rand.Rand) {
	for i := range r.symbols {
		if r.symbols[i] = uint8(i % suits); !r.deck {
			r.symbols[i] = uint8(rng.IntN(suits))
		}
	}
	if r.deck {
		rng.Shuffle(deckSize, func(i, j int) { r.symbols[i], r.symbols[j] = r.symbols[j], r.symbols[i] })
	}
}

func (r *recall) Step(_ *rand.Rand, action []float32, obs []float64) (out Outcome, _ error) {
	wanted, asked := r.step-r.lag, r.steps-r.lag
	if r.lag < 0 {
		wanted, asked = 0, r.steps
	}
	switch {
	case wanted < 0:
	case int(action[0]+0.5) == int(r.symbols[wanted]):
		out.Reward = 1 / float64(asked)
	case r.deck:
		out.Reward = -1 / float64(asked)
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
