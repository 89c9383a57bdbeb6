package logs

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"time"
)

// table is a log in delimited text.
type table struct {
	*header
	lines   *lines
	numbers numbers
	clock   clock
	head    []record // read ahead, and not yet returned
	cut     int      // the last line, if it was cut short
	huge    int      // cells beyond float32
	acted   []bool   // by action: it has had a value
}

func openTable(r io.Reader, columns Columns) (*table, error) {
	t := &table{lines: newLines(r)}
	var err error
	if t.header, err = findHeader(t.lines, columns); err != nil {
		return nil, err
	}
	t.numbers = numbers{columns.Decimal, t.delimiter}
	if t.time == absent {
		t.lines.keepFrom = len(t.names)
	}
	t.acted = make([]bool, len(t.actions))
	unit, err := t.readHead()
	if err != nil {
		return nil, err
	}
	p, kind, err := t.pace()
	if err != nil {
		return nil, err
	}
	if unit = cmp.Or(columns.Unit, unit); kind != count {
		unit = time.Second
	}
	if t.clock.unit, t.clock.period, err = p.settle(unit, columns); err != nil {
		return nil, lineError{t.head[min(1, len(t.head)-1)].line, err}
	}
	return t, nil
}

// checkWidth returns io.EOF for a short row that is the last.
func (t *table) checkWidth(r record) error {
	if len(r.cells) < len(t.names) {
		if _, err := t.lines.record(t.delimiter); errors.Is(err, io.EOF) {
			t.cut = r.line
			return io.EOF
		}
	} else if filled(r.cells) <= len(t.names) {
		return nil
	}
	return errorAt(r.line, "the row has %d cells, but the header on line %d has %d; each row needs a cell, even if empty, for each column",
		len(r.cells), t.line, len(t.names))
}

func (t *table) stamp(r record) (stamp, error) {
	if t.time == absent || isMissing(r.cells[t.time]) {
		return stamp{}, nil
	}
	cell := r.cells[t.time]
	value, err := t.numbers.parse(cell)
	if err == nil && math.Abs(value) <= math.MaxFloat32 {
		return stamp{count, [2]float64{value, value}}, nil
	}
	if s, ok := parseClock(cell); ok {
		return s, nil
	}
	switch {
	case cell == t.names[t.time]:
		err = errors.New("the header comes again; put each run in its own file")
	case err == nil || !decimalNumber.MatchString(cell):
		err = fmt.Errorf("%q is not a time; write a number, 13:45:00.25 or 2024-01-31T13:45:00.25", excerpt(cell))
	}
	return stamp{}, t.cellError(r, t.time, err)
}

func (t *table) cellError(r record, column int, err error) error {
	return errorAt(r.line, "column %q: %w", t.names[column], err)
}

func (t *table) next(row *Row) error {
	r, err := t.record()
	if err != nil {
		return err
	}
	s, err := t.stamp(r)
	if err != nil {
		return err
	}
	if row.Steps, row.Seconds, err = t.clock.advance(s); err != nil {
		return errorAt(r.line, "the time %s %w", excerpt(r.cells[t.time]), err)
	}
	switch {
	case t.time == absent:
		row.Time = strconv.FormatFloat(row.Seconds, 'g', 10, 64)
	case s.kind == noStamp:
		row.Time = ""
	case s.kind == count:
		row.Time = plain(r.cells[t.time])
	default:
		row.Time = r.cells[t.time]
	}
	for k, i := range t.inputs {
		if row.Values[k], err = t.value(r, i); err != nil {
			return err
		}
	}
	for k, i := range t.actions {
		if value, err := t.value(r, i); err != nil {
			return err
		} else if !math.IsNaN(value) {
			row.Action[k], t.acted[k] = float32(value), true
		}
	}
	return nil
}

func (t *table) record() (r record, err error) {
	if len(t.head) > 0 {
		r, t.head = t.head[0], t.head[1:]
		return r, nil
	}
	if r, err = t.lines.record(t.delimiter); err != nil {
		return r, err
	}
	return r, t.checkWidth(r)
}

func (t *table) value(r record, column int) (float64, error) {
	if column == absent {
		return math.NaN(), nil
	}
	value, err := t.numbers.parse(r.cells[column])
	if err != nil {
		return 0, t.cellError(r, column, err)
	}
	if math.Abs(value) > math.MaxFloat32 {
		t.huge++
		return math.NaN(), nil
	}
	return value, nil
}

func (t *table) describe() description {
	d := description{period: t.clock.period, actions: len(t.actions)}
	for _, i := range t.inputs {
		d.present = append(d.present, i != absent)
	}
	if t.cut > 0 {
		d.notes = append(d.notes, fmt.Sprintf("line %d: the last row is cut short, and was left out", t.cut))
	} else if t.lines.unended && slices.Contains(t.inputs, len(t.names)-1) {
		d.notes = append(d.notes, fmt.Sprintf("line %d has no line ending, so its last reading may be cut short", t.lines.number))
	}
	for k, i := range t.actions {
		if !t.acted[k] {
			d.notes = append(d.notes, fmt.Sprintf("the action column %q is empty, and was read as zero", t.names[i]))
		}
	}
	if t.huge > 0 {
		d.notes = append(d.notes, fmt.Sprintf("infinite values, or ones over 3.4e38, were read as missing: %d", t.huge))
	}
	if t.clock.long > 0 {
		d.notes = append(d.notes, fmt.Sprintf("gaps of over %d periods were shortened to that: %d", MaxGap, t.clock.long))
	}
	return d
}
