package logs

import (
	"cmp"
	"errors"
	"io"
	"math"
	"regexp"
	"slices"
	"time"
)

// sampleRows is how many first rows settle the period and the decimal mark, and
// maxUnitRows how many rows of words may come between the header and them.
const (
	sampleRows  = 33
	maxUnitRows = 3
)

// looksNumeric matches numbers and times, but not a unit such as 1/s.
var looksNumeric = regexp.MustCompile(`^[-+−]?[.,]?\d[^/]*$|\d:\d`)

// isWords reports whether a row's wanted cells hold words, such as units, and no numbers.
func (t *table) isWords(r record, wanted []int) bool {
	words := t.time != absent // a row of dashes, too, unless rows are what counts time
	for _, i := range wanted {
		if i >= len(r.cells) || isMissing(r.cells[i]) {
			continue
		}
		if looksNumeric.MatchString(r.cells[i]) {
			return false
		}
		words = true
	}
	return words
}

// readSample reads the first rows ahead, and returns the unit of time if the log names it.
func (t *table) readSample() (unit time.Duration, err error) {
	if t.time != absent {
		unit = unitIn(t.names[t.time])
	}
	wanted := slices.Concat([]int{t.time}, t.inputs, t.actions)
	wanted = slices.DeleteFunc(wanted, func(column int) bool { return column == absent })
	unitRows := 0
	for len(t.sample) < sampleRows {
		r, err := t.lines.record(t.delimiter)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return 0, err
		}
		if len(t.sample) == 0 && unitRows < maxUnitRows && t.isWords(r, wanted) {
			unitRows++
			if t.time != absent && t.time < len(r.cells) {
				unit = cmp.Or(unitIn(r.cells[t.time]), unit)
			}
			continue
		}
		err = t.checkWidth(r)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return 0, err
		}
		for _, column := range wanted {
			t.numbers.learn(r.cells[column])
		}
		t.sample = append(t.sample, r)
	}
	if len(t.sample) == 0 {
		return 0, errorAt(t.line, "the log has no rows below its header")
	}
	return unit, nil
}

// measurePace measures the times of the sample's rows, and returns how they are written.
func (t *table) measurePace() (p pace, kind stampKind, err error) {
	var previous stamp
	lastRead := make([]stamp, len(t.inputs))
	for _, r := range t.sample {
		s, err := t.stamp(r)
		if err != nil {
			return p, kind, err
		}
		if kind == noStamp {
			kind = s.kind
			p.first = s.values[0]
		}
		if s.kind != noStamp && previous.kind == s.kind {
			p.steps = append(p.steps, s.since(previous))
		}
		previous = s

		revisit := math.Inf(1) // the shortest time since any of this row's inputs was last read
		for input, column := range t.inputs {
			if column == absent || s.kind == noStamp || isMissing(r.cells[column]) {
				continue
			}
			if lastRead[input].kind == s.kind {
				revisit = min(revisit, s.since(lastRead[input]))
			}
			lastRead[input] = s
		}
		if !math.IsInf(revisit, 1) {
			p.revisits = append(p.revisits, revisit)
		}
	}
	if len(p.steps) > 1 && slices.Max(p.steps) < 0 {
		return p, kind, errorAt(t.sample[1].line, "time runs backwards; sort the rows by time, oldest first")
	}
	return p, kind, nil
}
