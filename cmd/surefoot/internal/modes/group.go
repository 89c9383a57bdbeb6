package modes

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot/internal/pomdp"
)

const (
	// leastTries is how often an action must have been tried in a group, to count there.
	leastTries = 10
	// ampleTries is how often each should be, at a reading. With fewer, many counts are too small for the test.
	ampleTries = 100
)

// Grouped is which of a log's readings behave alike, and the file that says so.
type Grouped struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	// Groups begins with the group of the commonest reading.
	Groups []Group `json:"groups"`
	// Rare holds the readings that were seen too seldom to be placed.
	Rare []string `json:"rare"`
}

// Group is readings that the log does not tell apart.
type Group struct {
	Readings []string `json:"readings"`
	Steps    int      `json:"steps"`
	// Reward is the mean for each action that was tried enough, and Suggested is the best of those
	// in the long run. Both are empty if the rewards have no worth.
	Reward    map[string]float64 `json:"reward,omitempty"`
	Suggested string             `json:"suggested,omitempty"`
}

// FindGroups tests every pair of readings, or with spectral only those that SL-UCRL's spectral step proposes.
func FindGroups(ctx context.Context, log Log, spectral bool) (*Grouped, error) {
	s, err := log.survey(ctx, nil)
	if err != nil {
		return nil, err
	}
	v, err := log.vocabulary(ctx, s)
	if err != nil {
		return nil, err
	}
	pairs, proposed, err := countPairs(ctx, log, v, spectral)
	if err != nil {
		return nil, err
	}
	visits := pairs.Visits()
	if floats.Max(visits) < pomdp.LeastVisits {
		return nil, fmt.Errorf("the log is too short: no reading comes in %d whole steps", pomdp.LeastVisits)
	}
	if err := v.checkVaried(pairs.Taken()); err != nil {
		log.Warn("readings can be compared only under actions that both met: " + err.Error())
	}

	if usual := slices.Sorted(slices.Values(visits))[len(visits)/2]; usual < float64(ampleTries*len(v.Actions)) {
		log.Warn(fmt.Sprintf("the log is short, so a group may hold readings that differ: half of them come in at most %.0f steps", usual))
	}

	grouping := pairs.Group(proposed)
	groups := v.describe(pairs.Pooled(grouping))
	result := &Grouped{Format: groupsFormat, Version: version, Rare: []string{}}
	for y, reading := range v.Readings {
		if visits[y] < pomdp.LeastVisits {
			result.Rare = append(result.Rare, reading)
		} else {
			groups[grouping[y]].Readings = append(groups[grouping[y]].Readings, reading)
		}
	}
	for _, group := range groups {
		if len(group.Readings) > 0 {
			result.Groups = append(result.Groups, group)
		}
	}
	return result, nil
}

func countPairs(ctx context.Context, log Log, v *Vocabulary, spectral bool) (_ *pomdp.Pairs, proposed func(y, z int) bool, _ error) {
	size := v.size()
	cells := int64(size.Actions * size.Readings * size.Readings)
	switch {
	case cells > maxCells:
		return nil, nil, tooLarge(size, "use fewer kinds")
	case spectral && cells*int64(size.Readings) > maxCells:
		return nil, nil, tooLarge(size, "use --method counts")
	}
	pairs := pomdp.NewPairs(size)
	var neighbours *pomdp.Neighbours
	if spectral {
		neighbours = pomdp.NewNeighbours(size)
	}
	err := log.eachStep(ctx, v, func(w window) {
		pairs.Add(w.step, w.after)
		if w.last {
			pairs.End(w.step)
		}
		// A last row may only say how the run ended, with a reading that no whole step has.
		if w.last && w.step.Reading == pomdp.Unknown {
			pairs.End(w.before)
		}
		if spectral {
			neighbours.Add(w.before, w.step, w.after)
		}
	})
	if err != nil || !spectral {
		return pairs, nil, err
	}
	return pairs, neighbours.Proposals(), nil
}

// describe returns all but the readings of each group, from counts that are pooled by group.
func (v *Vocabulary) describe(pooled *pomdp.Pairs) []Group {
	groups := make([]Group, pooled.Size().Readings)
	for g, visits := range pooled.Visits() {
		groups[g].Steps = int(visits)
	}
	if len(v.Worth) == 0 {
		return groups
	}

	taken := pooled.Taken()
	m := groupModel(pooled)
	for g, values := range m.Values(v.Worth, pomdp.Discount)[:len(groups)] {
		groups[g].Reward = map[string]float64{}
		greatest := math.Inf(-1)
		for a, action := range v.Actions {
			if taken[a][g] < leastTries {
				continue
			}
			groups[g].Reward[action] = floats.Dot(m.Reward[a][g], v.Worth[a])
			if values[a] > greatest {
				greatest, groups[g].Suggested = values[a], action
			}
		}
	}
	return groups
}

// groupModel has a state for each group, and a last one for after a run's end, which pays nothing.
// An action that was hardly tried is taken to do as the one that was tried most.
func groupModel(pooled *pomdp.Pairs) *pomdp.Model {
	size, taken := pooled.Size(), pooled.Taken()
	end := size.Readings
	m := pomdp.NewModel(end+1, size)
	for a := range size.Actions {
		m.Transition[a][end][end] = 1
		for g := range end {
			like := a
			if taken[a][g] < leastTries {
				like = mostTried(taken, g)
			}
			floats.ScaleTo(m.Reward[a][g], 1/max(taken[like][g], 1), pooled.Reward[like][g])
			followed := floats.Sum(pooled.Next[like][g])
			if followed > 0 {
				floats.ScaleTo(m.Transition[a][g], 1/followed, pooled.Next[like][g])
			} else {
				m.Transition[a][g][end] = 1
			}
		}
	}
	return m
}

func mostTried(taken [][]float64, g int) (most int) {
	for a := range taken {
		if taken[a][g] > taken[most][g] {
			most = a
		}
	}
	return most
}
