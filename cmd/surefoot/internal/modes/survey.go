package modes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// The most kinds of each.
const (
	maxReadings = 500
	maxActions  = 32
	// maxCells is the most numbers in a table of counts.
	maxCells = 4 << 20
)

// kinds counts a column's words.
type kinds map[string]int

// add refuses a new word beyond the limit.
func (k kinds) add(word string, limit int, what string) error {
	if k[word] == 0 && len(k) == limit {
		return fmt.Errorf("%q makes over %d kinds of %s; round a measured value, or sort it into a few ranges", word, limit, what)
	}
	k[word]++
	return nil
}

func (k kinds) sorted() []string { return slices.Sorted(maps.Keys(k)) }

// survey is what a first pass over a log finds in its whole rows.
type survey struct {
	readings, actions kinds
	rewards           *rewards
	// rows counts all, and steps the whole ones.
	rows, steps int
}

func (l Log) survey(ctx context.Context) (*survey, error) {
	s := &survey{readings: kinds{}, actions: kinds{}, rewards: newRewards()}
	var seen words // a word of each column
	notes, err := l.eachRow(ctx, func(w words, _ bool) error {
		s.rows++
		if !w.isWhole() {
			seen = words{cmp.Or(seen.reading, w.reading), cmp.Or(seen.action, w.action), cmp.Or(seen.reward, w.reward)}
			return nil
		}
		s.steps++
		return errors.Join(
			s.readings.add(w.reading, maxReadings, "reading"),
			s.actions.add(w.action, maxActions, "action"),
			s.rewards.add(w.reward))
	})
	if err != nil {
		return nil, err
	}
	if s.steps == 0 {
		return nil, fmt.Errorf("no row has all of a reading, an action and a reward, and the first of each are %q, %q and %q; "+
			"each row must be one step", seen.reading, seen.action, seen.reward)
	}
	if s.steps < s.rows {
		notes = append(notes, fmt.Sprintf("rows that lack a reading, an action or a reward were not counted: %d", s.rows-s.steps))
	}
	for _, note := range slices.Concat(notes, s.readings.twins(), s.actions.twins(), s.rewards.kinds.twins()) {
		l.Warn(note)
	}
	return s, nil
}

// twins tells of words that differ only in letter case.
func (k kinds) twins() (notes []string) {
	first := map[string]string{}
	for _, word := range k.sorted() {
		if twin, seen := first[strings.ToLower(word)]; seen {
			notes = append(notes, fmt.Sprintf("%q and %q are taken to be different", twin, word))
		}
		first[strings.ToLower(word)] = word
	}
	return notes
}

// vocabulary may pass over the log again.
func (l Log) vocabulary(ctx context.Context, s *survey) (*Vocabulary, error) {
	v := &Vocabulary{Readings: s.readings.sorted(), Actions: s.actions.sorted()}
	if len(s.rewards.kinds) > maxLevels {
		if len(l.Worth) > 0 {
			return nil, fmt.Errorf("--worth is for words, but the rewards are numbers of over %d kinds", maxLevels)
		}
		v.Cuts = s.rewards.cuts()
		return v, l.measureLevels(ctx, v)
	}
	v.Rewards = s.rewards.kinds.sorted()
	return v, l.priceLevels(v)
}
