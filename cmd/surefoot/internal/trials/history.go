// Package trials is a fleet's one history of what it has tried and how that scored,
// and what to try next. It is all that surefoot choose keeps.
package trials

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/logs"
)

// The limits of a history.
const (
	maxCandidates = 10_000
	maxTrials     = 10_000
	// maxWeights is the most that (features + 1) × (context + 1) may be.
	maxWeights = 512
	maxValue   = math.MaxFloat32
)

// History is the state file.
type History struct {
	Version int `json:"version"`
	// Features and Context name the values of a trial's. The first trial fixes them.
	Features []string `json:"features"`
	Context  []string `json:"context"`
	Settings Settings `json:"settings"`
	// Offered covers every candidate of every round.
	Offered Moments `json:"offered"`
	// Trials are numbered from 1.
	Trials []Trial `json:"trials"`
}

// Settings say how choices are made.
type Settings struct {
	// Rank is the number of directions among the features that matter, or 0 for all.
	Rank int `json:"rank"`
	// Noise is the standard deviation of one candidate's scores, or 0 to take it from their spread.
	Noise float64 `json:"noise"`
	// Width scales the bounds: more explores for longer.
	Width float64 `json:"width"`
}

// DefaultSettings are OFUL, with bounds a quarter as wide as its theory's.
var DefaultSettings = Settings{Width: 0.25}

// Trial is one choice, and what came of it.
type Trial struct {
	Choice   string    `json:"choice"`
	Features []float64 `json:"features"`
	Context  []float64 `json:"context,omitempty"`
	// Score is nil until it is told.
	Score *float64 `json:"score,omitempty"`
}

// Context holds the features of a robot, by name.
type Context map[string]float64

// Next chooses among candidates for a robot, and adds that as a trial. It returns the trial's number.
func (h *History) Next(candidates logs.Named, robot Context) (number int, _ error) {
	if len(h.Trials) == 0 {
		h.Features = candidates.Columns
		h.Context = slices.Sorted(maps.Keys(robot))
		h.Offered = newMoments(len(h.Features))
	}
	if len(h.Trials) >= maxTrials {
		return 0, fmt.Errorf("the history has reached its limit of %d trials: start another state file", maxTrials)
	}
	if err := h.check(); err != nil {
		return 0, err
	}
	rows, err := h.arrange(candidates)
	if err != nil {
		return 0, err
	}
	context, err := h.arrangeContext(robot)
	if err != nil {
		return 0, err
	}
	for _, row := range rows {
		h.Offered.add(row)
	}
	bounds, _, err := h.bound(rows, context)
	if err != nil {
		return 0, err
	}
	best := bounds.Best()
	h.Trials = append(h.Trials, Trial{Choice: candidates.Names[best], Features: rows[best], Context: context})
	return len(h.Trials), nil
}

// Tell records a trial's score. It reports whether that was told already, and so changed nothing.
func (h *History) Tell(number int, score float64) (repeated bool, _ error) {
	if number < 1 || number > len(h.Trials) {
		return false, fmt.Errorf("there is no trial %d: they are numbered from 1 to %d", number, len(h.Trials))
	}
	if !(math.Abs(score) <= maxValue) {
		return false, fmt.Errorf("a score must be a finite number within ±3.4e38, not %g", score)
	}
	trial := &h.Trials[number-1]
	switch {
	case trial.Score == nil:
		trial.Score = &score
		return false, nil
	case *trial.Score != score:
		return false, fmt.Errorf("trial %d has the score %g already, which stands: ask for a new trial for each new score", number, *trial.Score)
	}
	return true, nil
}

// arrange returns the candidates' features in the history's order.
func (h *History) arrange(candidates logs.Named) (rows [][]float64, _ error) {
	if n := len(candidates.Rows); n < 1 || n > maxCandidates {
		return nil, fmt.Errorf("there must be 1 to %d candidates, not %d", maxCandidates, n)
	}
	sorted := func(names []string) []string { return slices.Sorted(slices.Values(names)) }
	if !slices.Equal(sorted(candidates.Columns), sorted(h.Features)) {
		return nil, fmt.Errorf("the candidates have the features %.60q, but the history's are %.60q: use those, or another state file",
			candidates.Columns, h.Features)
	}
	places := make([]int, len(h.Features))
	for i, name := range h.Features {
		places[i] = slices.Index(candidates.Columns, name)
	}
	for _, given := range candidates.Rows {
		row := make([]float64, len(places))
		for i, place := range places {
			row[i] = given[place]
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func (h *History) arrangeContext(robot Context) (values []float64, _ error) {
	if given := slices.Sorted(maps.Keys(robot)); !slices.Equal(given, h.Context) {
		return nil, fmt.Errorf("--context gives %.60q, but the history's trials have %.60q", given, h.Context)
	}
	for _, name := range h.Context {
		values = append(values, robot[name])
	}
	return values, nil
}

// check refuses a history that is past a limit, or whose parts do not fit together.
func (h *History) check() error {
	features, s := len(h.Features), h.Settings
	switch weights := (features + 1) * (len(h.Context) + 1); {
	case weights > maxWeights:
		return fmt.Errorf("%d features and %d of context need %d weights, over the limit of %d", features, len(h.Context), weights, maxWeights)
	case s.Rank < 0 || s.Rank > features:
		return fmt.Errorf("the rank must be from 0 to the %d features, not %d", features, s.Rank)
	case !(s.Noise >= 0 && s.Noise <= maxValue):
		return fmt.Errorf("the noise is a standard deviation, and cannot be %g", s.Noise)
	case !(s.Width >= 0 && s.Width <= 100):
		return fmt.Errorf("the width must be from 0 to 100, not %g", s.Width)
	case features < 1 || len(h.Offered.Mean) != features || len(h.Offered.Scatter) != features*features:
		return fmt.Errorf("the candidates' moments are not of %d features", features)
	case len(h.Trials) > maxTrials:
		return fmt.Errorf("there are over %d trials", maxTrials)
	}
	for i, trial := range h.Trials {
		if len(trial.Features) != features || len(trial.Context) != len(h.Context) {
			return fmt.Errorf("trial %d does not have the history's features and context", i+1)
		}
	}
	return nil
}
