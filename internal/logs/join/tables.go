package join

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/logs"
)

// stem is what tells a table's columns from those of the same names in other files: imu.x is x in imu.csv.
func (l Log) stem() string {
	base := filepath.Base(l.Name)
	return strings.TrimSuffix(base, filepath.Ext(base)) + "."
}

// readTable adds whichever of the columns a table has.
func (t *Timeline) readTable(ctx context.Context, log Log) error {
	names, err := logs.Names(log.Path)
	if err != nil {
		return fmt.Errorf("%s: %w", log.Name, err)
	}
	t.offer(names...)
	if t.NumberedActions {
		count := 0
		for slices.Contains(names, fmt.Sprint("action.", count)) {
			count++
		}
		t.numberActions(count)
	}
	// Actions are read as channels, so that a missing one is not held.
	columns := t.Columns
	columns.Names = nil
	columns.Actions = nil
	columns.NumberedActions = false
	columns.Spec = belief.Spec{}
	var found []int
	for i, c := range t.columns {
		name := logs.Find(names, c.name, strings.TrimPrefix(c.name, log.stem()))
		if name != "" {
			found = append(found, i)
			columns.Spec.Channels = append(columns.Spec.Channels, belief.Channel{Name: name, Setpoint: true})
			t.columns[i].exists = true
		}
	}
	if len(found) == 0 {
		t.note("%s has none of these columns", log.Name)
		return nil
	}
	reader, err := logs.Open(log.File, columns)
	if err != nil {
		return err
	}
	defer func() { _ = reader.Close() }()
	parts, err := t.tableStreams(log, found)
	if err != nil {
		return err
	}
	return t.addRows(ctx, reader, parts)
}

// tableStreams returns those of a table's readings and of its actions, if it has any.
func (t *Timeline) tableStreams(log Log, found []int) (parts []*stream, err error) {
	split, _ := slices.BinarySearch(found, t.firstAction)
	for k, columns := range [][]int{found[:split], found[split:]} {
		if len(columns) == 0 {
			continue
		}
		st, err := t.spool.stream("", columns, k == 1)
		if err != nil {
			return nil, err
		}
		for _, other := range t.spool.streams {
			shared := slices.IndexFunc(columns, func(i int) bool { return slices.Contains(other.columns, i) })
			if other != st && shared >= 0 {
				name := t.columns[columns[shared]].name
				return nil, fmt.Errorf("%s has the column %q as another log does, but not the same other columns; "+
					"if it is another value, call it %q", log.Name, name, log.stem()+name)
			}
		}
		parts = append(parts, st)
	}
	return parts, nil
}

func (t *Timeline) addRows(ctx context.Context, reader *logs.Reader, parts []*stream) error {
	for {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			t.Notes = append(t.Notes, reader.Notes()...)
			return nil
		}
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		at, err := nanoseconds(row.Origin + row.Seconds)
		if err == nil && row.Restart {
			err = t.spool.beginSegment()
		}
		if err != nil {
			return err
		}
		t.spool.current().name = strings.Clone(row.Episode)
		rest := row.Values
		for _, st := range parts {
			values := rest[:len(st.columns)]
			rest = rest[len(values):]
			hasValue := t.fill(st, values)
			if hasValue {
				if err := t.spool.add(st, at, values); err != nil {
					return err
				}
			}
		}
	}
}

// fill marks the columns that have a value, and reports whether any does.
func (t *Timeline) fill(st *stream, values []float64) (some bool) {
	for k, x := range values {
		if !math.IsNaN(x) {
			t.columns[st.columns[k]].filled = true
			some = true
		}
	}
	return some
}

// nanoseconds leaves out the digits that a float64 of Unix time does not have.
func nanoseconds(seconds float64) (int64, error) {
	const exactBelow, limit = 1e6, 4.6e9 // so that differences fit too
	switch {
	case !(math.Abs(seconds) < limit):
		return 0, fmt.Errorf("a time of %.4g s is over the limit of %g; give --time-unit", seconds, limit)
	case math.Abs(seconds) < exactBelow:
		return int64(math.Round(seconds * 1e9)), nil
	}
	return int64(math.Round(seconds*1e6)) * 1000, nil
}
