package join

import (
	"bufio"
	"context"
	"encoding/csv"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/surefoot-robotics/surefoot/internal/logs"
)

// rowWriter writes a timeline's CSV: the time, the columns, and the episode if there are several.
type rowWriter struct {
	out      *bufio.Writer
	columns  []column
	episodes bool
	values   []float64 // of the next row
	filled   bool      // it has any
	line     []byte
	rows     int
}

func (t *Timeline) newRowWriter(w io.Writer, episodes bool, spell func(name string) string) (*rowWriter, error) {
	names := []string{"time"}
	for _, c := range t.columns {
		names = append(names, spell(c.name))
	}
	if episodes {
		names = append(names, "episode")
	}
	out := bufio.NewWriterSize(w, 64<<10)
	err := csv.NewWriter(out).WriteAll([][]string{names})
	return &rowWriter{out: out, columns: t.columns, episodes: episodes, values: fillNaN(make([]float64, len(t.columns)))}, err
}

// take puts an event's values in the row, over any that it has.
func (w *rowWriter) take(e *event) {
	for k, x := range e.values {
		i := e.columns[k]
		if w.columns[i].input.Replaces(x, w.values[i]) {
			w.values[i] = x
			w.filled = true
		}
	}
}

// write ends the row, unless it is empty.
func (w *rowWriter) write(episode int, at int64) error {
	if !w.filled {
		return nil
	}
	w.line = appendSeconds(w.line[:0], at)
	for _, x := range w.values {
		w.line = append(w.line, ',')
		if !math.IsNaN(x) {
			w.line = appendNumber(w.line, x)
		}
	}
	if w.episodes {
		w.line = strconv.AppendInt(append(w.line, ','), int64(episode), 10)
	}
	w.line = append(w.line, '\n')
	w.rows++
	w.drop()
	_, err := w.out.Write(w.line)
	return err
}

func (w *rowWriter) drop() {
	fillNaN(w.values)
	w.filled = false
}

// appendNumber writes a whole number without an exponent.
func appendNumber(b []byte, x float64) []byte {
	if x == math.Trunc(x) && math.Abs(x) < 1<<63 {
		return strconv.AppendInt(b, int64(x), 10)
	}
	return strconv.AppendFloat(b, x, 'g', -1, 64)
}

// appendSeconds writes nanoseconds exactly, which a float64 of Unix time cannot.
func appendSeconds(b []byte, nanoseconds int64) []byte {
	if nanoseconds < 0 {
		b = append(b, '-')
	}
	size := uint64(max(nanoseconds, -nanoseconds))
	b = strconv.AppendUint(b, size/1e9, 10)
	fraction := size % 1e9
	if fraction > 0 {
		b = append(b, '.')
	}
	for place := uint64(1e8); fraction > 0; place /= 10 {
		b = append(b, byte('0'+fraction/place))
		fraction %= place
	}
	return b
}

// WriteEvents writes every value once, at its own time, and returns the number of rows.
// Values with one time share a row where they can.
func (t *Timeline) WriteEvents(ctx context.Context, to io.Writer) (rows int, err error) {
	hasOwnEpisodes := slices.ContainsFunc(t.columns, func(c column) bool { return c.name == "episode" })
	w, err := t.newRowWriter(to, len(t.episodes) > 1 && !hasOwnEpisodes, logs.AsText)
	if err != nil {
		return 0, err
	}
	var episode int
	var at int64
	isTaken := func(column int) bool { return !math.IsNaN(w.values[column]) }
	err = t.each(ctx, func(e *event) (err error) {
		if e.episode != episode || e.time != at || slices.ContainsFunc(e.columns, isTaken) {
			err = w.write(episode, at)
		}
		episode, at = e.episode, e.time
		w.take(e)
		return err
	})
	if err == nil {
		err = w.write(episode, at)
	}
	if err == nil {
		err = w.out.Flush()
	}
	return w.rows, err
}

func fillNaN(values []float64) []float64 {
	for k := range values {
		values[k] = math.NaN()
	}
	return values
}
