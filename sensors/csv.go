package sensors

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// line is a row of text.
type line struct {
	columns
	delimiter byte
	cells     [][]byte // the first width of them
}

func newLine(delimiter string, fields []Field) (*line, error) {
	delimiter = cmp.Or(delimiter, ",")
	if len(delimiter) != 1 || !strings.Contains(",;:|/ \t!#$%&*=@^_~", delimiter) {
		return nil, config.Errorf("delimiter",
			`must be one character that is in no number, such as ";", " " or "\t", not %q`, delimiter)
	}
	c, err := place(fields, maxColumns)
	return &line{columns: c, delimiter: delimiter[0], cells: make([][]byte, c.width)}, err
}

// newNumber reads a bare number, which is a line of one column.
func newNumber(fields []Field) (*line, error) {
	l, err := newLine("", fields)
	if err == nil && l.width > 1 {
		return nil, config.Errorf("format",
			"a number is one value, but this sensor reads %d; choose csv or json", l.width)
	}
	return l, err
}

func (l *line) read(payload []byte, dst []float64) error {
	text := bytes.Trim(trimText(payload), "\r\n ")
	switch {
	case len(text) == 0:
		return errors.New("the payload is empty")
	case bytes.ContainsAny(text, "\r\n"):
		return errors.New("the payload has several lines: send each as a message")
	}
	// A line that lost or gained a column would put values in the wrong channels.
	n := l.split(text)
	if n < l.width || n > l.width && !l.numbered {
		return fmt.Errorf("the line has %d columns, but the sensor reads %d", n, l.width)
	}
	for k, column := range l.of {
		x, ok := l.number(column)
		if !ok {
			return fmt.Errorf("column %d is not a number: %.24q", column, l.cells[column])
		}
		dst[k] = x
	}
	return nil
}

func (l *line) number(column int) (float64, bool) {
	if column == l.stamp {
		seconds, isDate := parseDateTime(l.cells[column])
		if isDate {
			return seconds / l.stampUnit, true
		}
	}
	return parseNumber(l.cells[column])
}

// split fills cells, and counts the columns. A delimiter that ends a full line starts
// none, and nor does a quote that is never closed, since the line was cut there.
func (l *line) split(text []byte) (n int) {
	blanks := l.delimiter == ' ' // any run of spaces and tabs is one delimiter
	quoted := false
	start := 0 // of the cell
	for i, c := range text {
		if c == '"' {
			quoted = !quoted
		}
		isDelimiter := c == l.delimiter || blanks && c == '\t'
		if quoted || !isDelimiter {
			continue
		}
		if i > start || !blanks {
			l.setCell(n, text[start:i])
			n++
		}
		start = i + 1
	}
	last := text[start:]
	if quoted || len(last) == 0 && (blanks || n >= l.width) {
		return n
	}
	l.setCell(n, last)
	return n + 1
}

// setCell keeps a cell without its quotes and padding, unless it is past the last that is read.
func (l *line) setCell(column int, cell []byte) {
	if column < l.width {
		l.cells[column] = bytes.Trim(cell, "\" \t")
	}
}

func (l *line) write(values []float64) []byte {
	cells := slices.Repeat([]string{"nan"}, l.width)
	for k, x := range values {
		if !math.IsNaN(x) {
			cells[l.of[k]] = strconv.FormatFloat(x, 'f', -1, 64)
		}
	}
	return []byte(strings.Join(cells, string(l.delimiter)))
}
