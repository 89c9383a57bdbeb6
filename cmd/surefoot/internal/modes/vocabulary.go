package modes

import (
	"math"
	"slices"
	"strconv"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
)

// Vocabulary gives a log's words their numbers. Its lists of words are sorted.
type Vocabulary struct {
	Readings []string `json:"readings"`
	Actions  []string `json:"actions"`
	// Rewards names each level.
	Rewards []string `json:"rewards"`
	// Cuts, if there are any, part numbers into levels. A number at a cut belongs to the level below.
	Cuts []float64 `json:"cuts,omitempty"`
	// Worth is each level's value, by action and level. It is empty if there is nothing to choose an action by.
	Worth [][]float64 `json:"worth,omitempty"`
}

func (v *Vocabulary) size() pomdp.Size {
	return pomdp.Size{Readings: len(v.Readings), Actions: len(v.Actions), Rewards: len(v.Rewards)}
}

// step takes a word that it does not know to be missing.
func (v *Vocabulary) step(w words) pomdp.Step {
	return pomdp.Step{Reading: indexOf(v.Readings, w.reading), Action: indexOf(v.Actions, w.action), Reward: v.level(w.reward)}
}

func indexOf(sorted []string, word string) int {
	i, found := slices.BinarySearch(sorted, word)
	if !found {
		return pomdp.Unknown
	}
	return i
}

func (v *Vocabulary) level(reward string) int {
	if len(v.Cuts) == 0 {
		return indexOf(v.Rewards, reward)
	}
	value, ok := number(reward)
	if !ok {
		return pomdp.Unknown
	}
	level, _ := slices.BinarySearch(v.Cuts, value)
	return level
}

// number takes none so large that sums of it could overflow.
func number(word string) (_ float64, ok bool) {
	value, err := strconv.ParseFloat(word, 64)
	return value, err == nil && math.Abs(value) <= math.MaxFloat32
}
