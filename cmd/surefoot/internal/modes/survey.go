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
	notes       []string
}

// survey skips the rows of the actions in leftOut.
func (l Log) survey(ctx context.Context, leftOut []string) (*survey, error) {
	s := &survey{readings: kinds{}, actions: kinds{}, rewards: newRewards()}
	partial := 0
	var seen words // a word of each column
	notes, err := l.eachRow(ctx, func(w words, _ bool) error {
		s.rows++
		if slices.Contains(leftOut, w.action) {
			return nil
		}
		if !w.isWhole() {
			partial++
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
	if partial > 0 {
		notes = append(notes, fmt.Sprintf("rows that lack a reading, an action or a reward: %d", partial))
	}
	s.notes = slices.Concat(notes, s.readings.twins(), s.actions.twins(), s.rewards.kinds.twins())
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

// vocabulary warns of the survey's notes, and may read the log again.
func (l Log) vocabulary(ctx context.Context, s *survey) (*Vocabulary, error) {
	for _, note := range s.notes {
		l.Warn(note)
	}
	v := &Vocabulary{Readings: s.readings.sorted(), Actions: s.actions.sorted()}
	if len(s.rewards.kinds) > maxLevels {
		if len(l.Worth) > 0 {
			return nil, fmt.Errorf("--worth is for words, but the rewards are numbers of over %d kinds", maxLevels)
		}
		v.Cuts = s.rewards.cuts()
		if len(v.Cuts) == 0 {
			return nil, errors.New("the rewards are one number, written in many ways")
		}
		return v, l.measureLevels(ctx, v)
	}
	v.Rewards = s.rewards.kinds.sorted()
	return v, l.priceLevels(v)
}
