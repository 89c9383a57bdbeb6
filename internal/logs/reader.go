package logs

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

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

// source is a log in some format.
type source interface {
	// next fills row and returns nil, or returns io.EOF. A row's Values and
	// Action have the right lengths, and keep what the last call left in them.
	next(row *Row) error
	describe() description
}

type description struct {
	period  time.Duration
	actions int
	present []bool // by input
	notes   []string
}

// Reader streams a log's rows in constant memory.
type Reader struct {
	path   string
	file   io.Closer
	source source
	spec   belief.Spec
	row    Row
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
	source, err := openTable(file, columns)
	if err != nil {
		return nil, locate(path, err)
	}
	d, spec := source.describe(), columns.Spec
	spec.Period, spec.Actions = d.period, d.actions
	row := Row{Values: missing(len(d.present)), Action: make([]float32, d.actions)}
	return &Reader{path: path, file: file, source: source, spec: spec, row: row}, nil
}

// Spec returns the columns' Spec, with this log's period and number of actions.
func (r *Reader) Spec() belief.Spec { return r.spec }

// Has reports whether the log has a column for an input.
func (r *Reader) Has(input int) bool { return r.source.describe().present[input] }

// Notes returns what the user should hear about the rows read so far.
func (r *Reader) Notes() []string {
	var notes []string
	for _, note := range r.source.describe().notes {
		notes = append(notes, r.path+": "+note)
	}
	if r.shared > 2+r.rows/10 {
		notes = append(notes, fmt.Sprintf("%s: %d of %d rows share a period of %v with the row before; if they should not, give a shorter --period",
			r.path, r.shared, r.rows, r.spec.Period))
	}
	return notes
}

// Next returns the next row, which the call after it overwrites, or io.EOF.
func (r *Reader) Next() (*Row, error) {
	if err := r.source.next(&r.row); errors.Is(err, io.EOF) {
		return nil, io.EOF
	} else if err != nil {
		return nil, locate(r.path, err)
	}
	if r.rows++; r.row.Steps == 0 {
		r.shared++
	}
	return &r.row, nil
}

// Close closes the file.
func (r *Reader) Close() error { return r.file.Close() }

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
