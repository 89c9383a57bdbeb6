package logs

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// maxWordBytes is the length of the longest cell that Words takes.
const maxWordBytes = 200

// WordColumns says what to read from a log whose cells may be words.
type WordColumns struct {
	Required, Optional []string
	// Episode and Decimal are as in Columns.
	Episode string
	Decimal byte
}

// WordRow is one row of such a log.
type WordRow struct {
	// Restart marks the first row of an episode other than the first.
	Restart bool
	// Time and Episode are those columns' cells, if the log has them.
	Time, Episode string
	// Cells holds the required columns and then the optional ones, with "" for a missing value.
	// A whole number, true and false each have one spelling, and the decimal mark is a point.
	Cells []string
}

// Words streams the rows of such a log in constant memory.
type Words struct {
	name  string
	file  io.Closer
	table *table
	at    []int     // by cell: its column, or absent
	marks []numbers // by cell, since a code such as 1.2 says nothing of the other columns' decimal mark
	order rowOrder
	row   WordRow
	// legacy tells of the first word that was not UTF-8.
	legacy string
}

// OpenWords reads a log's header.
func OpenWords(log File, columns WordColumns) (*Words, error) {
	file, err := os.Open(log.Path)
	if err != nil {
		return nil, err
	}
	w, err := newWords(log.Name, file, columns)
	if err != nil {
		return nil, errors.Join(locate(log.Name, err), file.Close())
	}
	return w, nil
}

func newWords(name string, file io.ReadCloser, columns WordColumns) (*Words, error) {
	l := newLines(file)
	// Any period will do: with one, a log needs no time.
	h, err := findHeader(l, Columns{Actions: columns.Required, Episode: columns.Episode, Time: "time", GuessTime: true, Period: 1})
	if err != nil {
		return nil, err
	}
	w := &Words{name: name, file: file, at: h.actions, order: rowOrder{episodes: map[string]bool{}}}
	for _, optional := range columns.Optional {
		if len(h.lookup(optional)) == 0 {
			w.at = append(w.at, absent)
		} else {
			w.at = append(w.at, h.require(optional))
		}
	}
	for i, column := range w.at {
		if column != absent && slices.Contains(w.at[:i], column) {
			return nil, fmt.Errorf("the column %q is named for two purposes", h.names[column])
		}
	}
	if h.err != nil {
		return nil, lineError{h.line, h.err}
	}
	l.width = len(h.names)
	blank := numbers{mark: columns.Decimal, delimiter: h.delimiter}
	w.table = &table{header: h, lines: l, numbers: blank}
	w.marks = slices.Repeat([]numbers{blank}, len(w.at))
	w.row.Cells = make([]string, len(w.at))
	return w, nil
}

// HasTime reports whether the log has a time column.
func (w *Words) HasTime() bool { return w.table.time != absent }

// HasEpisodes reports whether the log has an episode column.
func (w *Words) HasEpisodes() bool { return w.table.episode != absent }

// Close closes the file.
func (w *Words) Close() error { return w.file.Close() }

// Each calls visit with every row, which it then overwrites. visit's errors are given the row's place.
func (w *Words) Each(visit func(*WordRow) error) error {
	for {
		r, err := w.table.record()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return locate(w.name, err)
		}
		if w.order.rows == 0 && w.isUnits(r) {
			continue
		}
		err = w.fill(r)
		if err == nil {
			err = visit(&w.row)
		}
		if err != nil {
			return locate(w.name, lineError{r.line, err})
		}
	}
	switch {
	case w.order.rows == 0 && w.table.lines.wideComments > 0:
		return fmt.Errorf("%s: every row begins with # or //, and so is a comment; put another column first", w.name)
	case w.order.rows == 0:
		return locate(w.name, errorAt(w.table.line, "the log has no rows below its header"))
	case w.order.returns > w.order.rows/10:
		return fmt.Errorf("%s: the rows of several episodes are mixed; sort them by episode, and then by time", w.name)
	case w.order.earlier > w.order.later:
		return fmt.Errorf("%s: the newest rows come first; sort the rows by time", w.name)
	}
	return nil
}

// isUnits knows a row of units by that of its time, since its other cells could be codes.
func (w *Words) isUnits(r record) bool {
	if !w.HasTime() {
		return false
	}
	cell := r.cells[w.table.time]
	return unitIn(cell) != 0 && !looksNumeric.MatchString(cell)
}

func (w *Words) fill(r record) (err error) {
	t, row := w.table, &w.row
	for i, column := range w.at {
		if column == absent {
			continue
		}
		row.Cells[i], err = w.marks[i].spell(r.cells[column])
		if err != nil {
			return fmt.Errorf("column %q: %w", t.names[column], err)
		}
		w.legacy = cmp.Or(w.legacy, r.doubt(row.Cells[i]))
	}
	if slices.Equal(r.cells[:len(t.names)], t.names) {
		return errors.New("the header comes again; put each run in its own file")
	}
	if w.HasEpisodes() {
		row.Restart, err = t.episodes.next(r.cells[t.episode], false, r.line)
		row.Episode = t.episodes.name
	}
	if w.HasTime() {
		row.Time = r.cells[t.time]
		if plainNumber.MatchString(row.Time) {
			row.Time = plain(row.Time)
		}
	}
	w.order.see(t, r, row)
	return err
}

// Notes returns what the user should hear about the rows read so far.
func (w *Words) Notes() (notes []string) {
	if w.table.cutLine > 0 {
		notes = append(notes, fmt.Sprintf("%s: line %d: the last row is cut short, and was left out", w.name, w.table.cutLine))
	}
	if w.legacy != "" {
		notes = append(notes, w.name+": "+w.legacy)
	}
	if n := w.table.lines.wideComments; n > 0 {
		notes = append(notes, fmt.Sprintf("%s: rows that begin with # or // were left out as comments: %d", w.name, n))
	}
	return notes
}

// rowOrder judges that of a log's first rows.
type rowOrder struct {
	rows int
	// earlier and later count the times that are so, against the one before.
	earlier, later int
	last           stamp
	// returns counts the rows that go back to an episode that had been left.
	returns  int
	episodes map[string]bool
}

func (o *rowOrder) see(t *table, r record, row *WordRow) {
	const enough = 5000
	if o.rows >= enough {
		return
	}
	o.rows++
	if row.Restart && o.episodes[row.Episode] {
		o.returns++
	}
	o.episodes[strings.Clone(row.Episode)] = true

	s, _ := t.stamp(r) // a time that cannot be read shows no order
	switch {
	case row.Restart || s.kind == noStamp || s.kind != o.last.kind:
	case s.since(o.last) < 0:
		o.earlier++
	case s.since(o.last) > 0:
		o.later++
	}
	o.last = s
}

// missingCodes are the missingWords that could be no code, as none and - could.
var missingCodes = []string{"nan", "-nan", "na", "n/a", "<na>", "#n/a", "#nv", "null", `\n`}

// Spell returns a word as a WordRow would hold it.
func Spell(word string) (string, error) { return (&numbers{}).spell(strings.TrimSpace(word)) }

// spell changes no more than it must, since a code such as 007, 1E3 or 3.10 may be no number.
func (n *numbers) spell(cell string) (string, error) {
	lower := strings.ToLower(cell)
	switch {
	case len(cell) > maxWordBytes:
		return "", fmt.Errorf("the cell is over the limit of %d bytes", maxWordBytes)
	case slices.Contains(missingCodes, lower):
		return "", nil
	case lower == "true" || lower == "false":
		return lower, nil
	case !strings.ContainsAny(cell, ".,+−") || !plainNumber.MatchString(strings.ReplaceAll(cell, "−", "-")):
		return norm.NFC.String(cell), nil
	}
	value, err := n.parse(cell)
	if value != math.Trunc(value) {
		return plain(cell), err
	}
	return strconv.FormatFloat(value+0, 'f', -1, 64), err // adding zero drops the sign of -0
}
