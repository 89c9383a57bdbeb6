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

// headRows is how many first rows settle the period and the decimal mark, and
// maxUnitRows how many rows of words may come between the header and them.
const (
	headRows    = 33
	maxUnitRows = 3
)

// looksNumeric matches numbers and times, but not a unit such as 1/s.
var looksNumeric = regexp.MustCompile(`^[-+−]?[.,]?\d[^/]*$|\d:\d`)

// readHead reads the first rows, and returns the unit of time if the log names it.
func (t *table) readHead() (unit time.Duration, err error) {
	if t.time != absent {
		unit = unitIn(t.names[t.time])
	}
	wanted := slices.DeleteFunc(slices.Concat([]int{t.time}, t.inputs, t.actions), func(i int) bool { return i == absent })
	for skipped := 0; len(t.head) < headRows; {
		r, err := t.lines.record(t.delimiter)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return 0, err
		}
		if len(t.head) == 0 && skipped < maxUnitRows && t.isWords(r, wanted) {
			if skipped++; t.time != absent && t.time < len(r.cells) {
				unit = cmp.Or(unitIn(r.cells[t.time]), unit)
			}
			continue
		}
		if err := t.checkWidth(r); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return 0, err
		}
		for _, i := range wanted {
			t.numbers.learn(r.cells[i])
		}
		t.head = append(t.head, r)
	}
	if len(t.head) == 0 {
		return 0, errorAt(t.line, "the log has no rows below its header")
	}
	return unit, nil
}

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

// pace measures the first rows' times.
func (t *table) pace() (p pace, kind stampKind, err error) {
	var last stamp
	read := make([]stamp, len(t.inputs))
	for _, r := range t.head {
		s, err := t.stamp(r)
		if err != nil {
			return p, kind, err
		}
		if kind == noStamp {
			kind, p.first = s.kind, s.values[0]
		}
		if s.kind != noStamp && last.kind == s.kind {
			p.steps = append(p.steps, s.since(last))
		}
		revisit := math.Inf(1)
		for k, i := range t.inputs {
			if i != absent && s.kind != noStamp && !isMissing(r.cells[i]) {
				if read[k].kind == s.kind {
					revisit = min(revisit, s.since(read[k]))
				}
				read[k] = s
			}
		}
		if last = s; !math.IsInf(revisit, 1) {
			p.revisits = append(p.revisits, revisit)
		}
	}
	if len(p.steps) > 1 && slices.Max(p.steps) < 0 {
		err = errorAt(t.head[1].line, "time runs backwards; sort the rows by time, oldest first")
	}
	return p, kind, err
}
