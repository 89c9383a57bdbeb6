// Package estimate runs a belief over a log, and writes what it believed at each row.
package estimate

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/logs"
)

// Summary is what a run found.
type Summary struct {
	Rows   int     `json:"rows"`
	Period float64 `json:"period_s"`
	// Readings counts the cells that held one, and Filled the empty ones that got an estimate.
	Readings int `json:"readings"`
	Filled   int `json:"filled"`
	// Skipped counts the periods that had no row.
	Skipped  int    `json:"skipped_periods"`
	Outliers uint64 `json:"outliers"`
	Jumps    uint64 `json:"jumps"`
	// Diverged counts the rows at which a learned model gave way to the kinematic one.
	Diverged int `json:"diverged_rows"`
	// Unread names the values that never had a reading.
	Unread []string `json:"unread"`

	values []value
}

// value is an element of the state that the output has columns for.
type value struct {
	label          string
	input, element int
	setpoint, seen bool
	sketch
}

// Run writes a CSV row for each of the log's, in constant memory. b must be new.
func Run(ctx context.Context, log *logs.Reader, columns logs.Columns, b *belief.Belief, out io.Writer) (*Summary, error) {
	s := &Summary{Period: log.Spec().Period.Seconds(), Unread: []string{}}
	cells, err := s.header(log, columns)
	if err != nil {
		return nil, err
	}
	w := csv.NewWriter(out)
	var action []float32
	var readings []belief.Reading
	for {
		if err := errors.Join(ctx.Err(), w.Write(cells)); err != nil {
			return nil, err
		}
		row, err := log.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		for step := range row.Steps {
			if b.Predict(action); step < row.Steps-1 {
				b.Update(nil)
				s.Skipped++
			}
		}
		readings = belief.AppendRow(readings[:0], row.Values)
		b.Update(readings)
		action = append(action[:0], row.Action...)
		s.Rows, s.Readings = s.Rows+1, s.Readings+len(readings)
		cells = s.record(cells[:0], row, b)
	}
	for _, v := range s.values {
		if !v.seen {
			s.Unread = append(s.Unread, v.label)
		}
	}
	s.Outliers, s.Jumps = b.Health().Outliers, b.Health().Jumps
	w.Flush()
	return s, w.Error()
}

// header chooses the values to write, and returns the output's first row.
func (s *Summary) header(log *logs.Reader, columns logs.Columns) ([]string, error) {
	names, element := []string{columns.Time}, 0
	if columns.Time == "" {
		names[0] = "time"
	}
	for i, input := range columns.Inputs() {
		if input.Twin {
			continue
		}
		if !input.Setpoint || log.Has(i) {
			s.values = append(s.values, value{label: input.Label, input: i, element: element, setpoint: input.Setpoint})
			names = append(names, input.Label, input.Label+"_std")
		}
		element++
	}
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			return nil, fmt.Errorf("the output would have two columns named %q; rename that channel or leave it out", name)
		}
		names[i] = logs.AsText(name)
	}
	return names, nil
}

// record appends the output's row to cells.
func (s *Summary) record(cells []string, row *logs.Row, b *belief.Belief) []string {
	if b.Health().Diverged {
		s.Diverged++
	}
	cells = append(cells, row.Time)
	means, stds := b.Mean(), b.Std()
	for i := range s.values {
		v := &s.values[i]
		mean, std, reading := means[v.element], stds[v.element], row.Values[v.input]
		if v.seen = v.seen || !math.IsNaN(reading) && v.setpoint || !math.IsInf(std, 1) && !v.setpoint; !v.seen {
			cells = append(cells, "", "")
			continue
		}
		if math.IsNaN(reading) {
			s.Filled++
		}
		v.add(row.Seconds, reading, mean, std)
		cells = append(cells, strconv.FormatFloat(mean, 'g', -1, 64), strconv.FormatFloat(std, 'g', -1, 64))
	}
	return cells
}
