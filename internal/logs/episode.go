package logs

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"
)

// The most periods, and the most readings and actions, that ReadAll holds.
const (
	MaxPeriods = 2_000_000
	MaxCells   = 50_000_000
)

// Episode is a whole log, with a row for each period.
type Episode struct {
	Period time.Duration
	// Values is [period][input], with NaN for a missing reading.
	Values [][]float64
	// Actions is [period][action]: what was applied after that period's readings.
	Actions [][]float32
	// Notes is what the user should hear about the log.
	Notes []string
}

// ReadAll reads a log into memory. A gap in time becomes up to MaxGap periods
// without readings, and of two readings in one period the later counts.
func ReadAll(path string, columns Columns) (*Episode, error) {
	r, err := Open(path, columns)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	e := &Episode{Period: r.spec.Period}
	cellsPerPeriod := max(1, len(r.row.Values)+len(r.row.Action))
	limit := min(MaxPeriods, MaxCells/cellsPerPeriod)
	held := make([]float32, r.spec.Actions) // the action that lasts through a gap
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			e.Notes = r.Notes()
			return e, nil
		}
		if err != nil {
			return nil, err
		}
		if len(e.Values)+row.Steps > limit {
			return nil, fmt.Errorf(
				"%s: the log is over the limit of %d periods for this many columns; use a part of it", path, limit)
		}
		for range row.Steps {
			e.Values = append(e.Values, missing(len(row.Values)))
			e.Actions = append(e.Actions, slices.Clone(held))
		}
		now := len(e.Values) - 1
		for i, value := range row.Values {
			if !math.IsNaN(value) {
				e.Values[now][i] = value
			}
		}
		held = e.Actions[now]
		copy(held, row.Action)
	}
}
