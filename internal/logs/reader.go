package logs

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/surefoot-robotics/surefoot/belief"
)

// MaxGap is the most periods that a gap in time counts for.
const MaxGap = 1000

// Row is one row of a log.
type Row struct {
	// Time is the row's time as the log has it, and Seconds the time since the first row.
	Time    string
	Seconds float64
	// Steps is how many periods have passed since the previous row, up to MaxGap.
	// It is 1 for the first row, and 0 for a row in the same period as the last.
	Steps int
	// Values holds the readings by input, with NaN for a missing one.
	Values []float64
	// Action is the command applied after the readings. A missing value holds
	// the last, which is zero at first.
	Action []float32
}

// Reader streams a log's rows in constant memory.
type Reader struct {
	path  string
	file  io.Closer
	table *table
	spec  belief.Spec
	row   Row
	// shared counts the rows that were in the same period as the one before.
	rows, shared int
}

// Open reads a log's header, and enough rows to know its period.
func Open(path string, columns Columns) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r, err := newReader(path, file, columns)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return r, nil
}

func newReader(path string, file io.ReadCloser, columns Columns) (*Reader, error) {
	t, err := openTable(file, columns)
	if err != nil {
		return nil, locate(path, err)
	}
	spec := columns.Spec
	spec.Period = t.clock.period
	spec.Actions = len(t.actions)
	row := Row{Values: missing(len(t.inputs)), Action: make([]float32, len(t.actions))}
	return &Reader{path: path, file: file, table: t, spec: spec, row: row}, nil
}

// Spec returns the columns' Spec, with this log's period and number of actions.
func (r *Reader) Spec() belief.Spec { return r.spec }

// Has reports whether the log has a column for an input.
func (r *Reader) Has(input int) bool { return r.table.inputs[input] != absent }

// Notes returns what the user should hear about the rows read so far.
func (r *Reader) Notes() []string {
	var notes []string
	for _, note := range r.table.notes() {
		notes = append(notes, r.path+": "+note)
	}
	// Jitter alone puts a few rows into one period.
	if r.shared > 2+r.rows/10 {
		notes = append(notes, fmt.Sprintf(
			"%s: %d of %d rows share a period of %v with the row before; if they should not, give a shorter --period",
			r.path, r.shared, r.rows, r.spec.Period))
	}
	return notes
}

// Next returns the next row, which the call after it overwrites, or io.EOF.
func (r *Reader) Next() (*Row, error) {
	err := r.table.next(&r.row)
	if errors.Is(err, io.EOF) {
		return nil, io.EOF
	}
	if err != nil {
		return nil, locate(r.path, err)
	}
	r.rows++
	if r.row.Steps == 0 {
		r.shared++
	}
	return &r.row, nil
}

// Close closes the file.
func (r *Reader) Close() error { return r.file.Close() }

// lineError is a mistake on a line of a log. locate puts the line into its message.
type lineError struct {
	line int
	error
}

func errorAt(line int, format string, args ...any) error {
	return lineError{line, fmt.Errorf(format, args...)}
}

func locate(path string, err error) error {
	if at, ok := errors.AsType[lineError](err); ok {
		return fmt.Errorf("%s: line %d: %w", path, at.line, at.error)
	}
	return fmt.Errorf("%s: %w", path, err)
}

func missing(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = math.NaN()
	}
	return values
}
