package modes

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/internal/text"
)

// maxLevels is the most kinds of reward that are kept apart. More are cut into a few ranges.
const maxLevels = 8

// usualWorth is that of words which leave no doubt, in lower case.
var usualWorth = map[string]float64{
	"true": 1, "yes": 1, "ok": 1, "good": 1, "pass": 1, "success": 1,
	"false": 0, "no": 0, "bad": 0, "fail": 0, "failed": 0, "failure": 0,
}

// rewards surveys a log's rewards in constant memory.
type rewards struct {
	kinds   kinds // up to one more than maxLevels
	word    string
	sample  []float64 // of the numbers, each with an equal chance
	numbers int
	rng     *rand.Rand
}

func newRewards() *rewards { return &rewards{kinds: kinds{}, rng: rand.New(rand.NewPCG(1, 1))} }

func (r *rewards) add(reward string) error {
	if len(r.kinds) <= maxLevels {
		r.kinds[reward]++
	}
	value, isNumber := number(reward)
	if isNumber {
		r.addNumber(value)
	} else {
		r.word = reward
	}
	if len(r.kinds) > maxLevels && r.word != "" {
		return fmt.Errorf("there are over %d kinds of reward, so all must be numbers within ±3.4e38, but %q is not", maxLevels, r.word)
	}
	return nil
}

func (r *rewards) addNumber(value float64) {
	const sampleSize = 4096
	r.numbers++
	if len(r.sample) < sampleSize {
		r.sample = append(r.sample, value)
		return
	}
	place := r.rng.IntN(r.numbers)
	if place < sampleSize {
		r.sample[place] = value
	}
}

// cuts parts the numbers into ranges. Each cut in turn takes the most variance out of
// them, so a rare, large penalty gets a range of its own.
func (r *rewards) cuts() (cuts []float64) {
	const ranges = 5
	sorted := slices.Clone(r.sample)
	for word := range r.kinds { // lest the sample hold only one value
		value, _ := number(word)
		sorted = append(sorted, value)
	}
	slices.Sort(sorted)
	pieces := [][]float64{sorted}
	for len(pieces) < ranges {
		var best, at int
		var greatest float64
		for i, piece := range pieces {
			place, gain := bestSplit(piece)
			if gain > greatest {
				best, at, greatest = i, place, gain
			}
		}
		if greatest == 0 {
			break
		}
		piece := pieces[best]
		pieces = slices.Replace(pieces, best, best+1, piece[:at], piece[at:])
		cuts = append(cuts, (piece[at-1]+piece[at])/2)
	}
	slices.Sort(cuts)
	return cuts
}

// bestSplit returns where to part sorted numbers, and by how much that lowers their squared distances from their means.
func bestSplit(sorted []float64) (at int, gain float64) {
	total, below := floats.Sum(sorted), 0.0
	for i := 1; i < len(sorted); i++ {
		below += sorted[i-1]
		lower, upper := float64(i), float64(len(sorted)-i)
		apart := (total-below)/upper - below/lower
		lowered := apart * apart * lower * upper / (lower + upper)
		if sorted[i] > sorted[i-1] && lowered > gain {
			at, gain = i, lowered
		}
	}
	return at, gain
}

// measureLevels names the levels between v's cuts, and gives each the mean of its rewards under each action.
func (l Log) measureLevels(ctx context.Context, v *Vocabulary) error {
	for _, cut := range v.Cuts {
		v.Rewards = append(v.Rewards, fmt.Sprintf("up to %.4g", cut))
	}
	v.Rewards = append(v.Rewards, "more")
	// A level that an action never gave keeps the value of its cut.
	for range v.Actions {
		v.Worth = append(v.Worth, append(slices.Clone(v.Cuts), slices.Max(v.Cuts)))
	}
	counts := map[[2]int]float64{}
	_, err := l.eachRow(ctx, func(w words, _ bool) error {
		s := v.step(w)
		if s.IsWhole() {
			value, _ := number(w.reward)
			counts[[2]int{s.Action, s.Reward}]++
			mean := &v.Worth[s.Action][s.Reward]
			*mean += (value - *mean) / counts[[2]int{s.Action, s.Reward}]
		}
		return nil
	})
	return err
}

// priceLevels gives each of v's rewards its worth, or else warns that one has none.
func (l Log) priceLevels(v *Vocabulary) error {
	for _, word := range slices.Sorted(maps.Keys(l.Worth)) {
		if !slices.Contains(v.Rewards, word) {
			return fmt.Errorf("--worth names %q, which is no reward in the log; %s", word, text.Suggest(word, v.Rewards))
		}
	}
	var worths []float64
	var unpriced []string
	for _, word := range v.Rewards {
		worth, known := l.worthOf(word)
		worths = append(worths, worth)
		if !known {
			unpriced = append(unpriced, word)
		}
	}
	switch {
	case len(unpriced) > 0:
		l.Warn(fmt.Sprintf("no action can be suggested, since the rewards %q have no value: give --worth WORD=NUMBER,...", unpriced))
	case slices.Min(worths) == slices.Max(worths):
		l.Warn("no action can be suggested, since every reward is worth the same")
	default:
		v.Worth = slices.Repeat([][]float64{worths}, len(v.Actions))
	}
	return nil
}

func (l Log) worthOf(reward string) (worth float64, known bool) {
	if worth, known := l.Worth[reward]; known {
		return worth, true
	}
	if worth, known := usualWorth[strings.ToLower(reward)]; known {
		return worth, true
	}
	return number(reward)
}
