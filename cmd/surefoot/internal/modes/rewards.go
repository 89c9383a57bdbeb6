package modes

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// maxLevels is the most kinds of reward that are kept apart. More are cut at their quartiles.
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
	const sampleSize = 4096
	if len(r.kinds) <= maxLevels {
		r.kinds[reward]++
	}
	value, isNumber := number(reward)
	switch {
	case !isNumber:
		r.word = reward
	case r.numbers < sampleSize:
		r.sample = append(r.sample, value)
		r.numbers++
	default:
		r.numbers++
		if i := r.rng.IntN(r.numbers); i < sampleSize {
			r.sample[i] = value
		}
	}
	if len(r.kinds) > maxLevels && r.word != "" {
		return fmt.Errorf("there are over %d kinds of reward, so all must be numbers within ±3.4e38, but %q is not", maxLevels, r.word)
	}
	return nil
}

// quartiles returns from one to three cuts, with numbers of the sample between them.
func (r *rewards) quartiles() (cuts []float64) {
	slices.Sort(r.sample)
	// A cut at the greatest value would have nothing above it.
	greatest, _ := slices.BinarySearch(r.sample, r.sample[len(r.sample)-1])
	for quarter := 1; quarter <= 3; quarter++ {
		cuts = append(cuts, r.sample[min(quarter*len(r.sample)/4, max(greatest-1, 0))])
	}
	return slices.Compact(cuts)
}

// measureLevels names the levels between v's cuts, and gives each the mean of its rewards.
func (l Log) measureLevels(ctx context.Context, v *Vocabulary) error {
	for _, cut := range v.Cuts {
		v.Rewards = append(v.Rewards, fmt.Sprintf("up to %.4g", cut))
	}
	v.Rewards = append(v.Rewards, "more")
	v.Worth = make([]float64, len(v.Rewards))
	counts := make([]float64, len(v.Rewards))
	_, err := l.eachRow(ctx, func(w words, _ bool) error {
		level := v.level(w.reward)
		if w.isWhole() && level != pomdp.Unknown {
			value, _ := number(w.reward)
			counts[level]++
			v.Worth[level] += (value - v.Worth[level]) / counts[level]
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
	var unpriced []string
	for _, word := range v.Rewards {
		worth, known := l.worthOf(word)
		v.Worth = append(v.Worth, worth)
		if !known {
			unpriced = append(unpriced, word)
		}
	}
	if len(unpriced) > 0 {
		v.Worth = nil
		l.Warn(fmt.Sprintf("no action can be suggested, since the rewards %q have no value: give --worth WORD=NUMBER,...", unpriced))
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
