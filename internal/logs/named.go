package logs

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
)

// maxNamedBytes is the size of the largest file that ReadNamed takes.
const maxNamedBytes = 32 << 20

// summaryName matches, after fold, what a spreadsheet calls a row that sums up the others.
var summaryName = regexp.MustCompile(`^((grand |sub)?totals?|sum|mean|average):?$`)

// Named is a table in which each row has a name of its own, and then a number for each column.
type Named struct {
	Columns []string
	Names   []string
	Rows    [][]float64
	// Notes is what the user should hear about it.
	Notes []string
}

// ReadNamed reads such a table, as people save one. decimal is as in Columns.
func ReadNamed(path string, decimal byte) (Named, error) {
	file, err := os.Open(path)
	if err != nil {
		return Named{}, err
	}
	defer func() { _ = file.Close() }()
	table, err := readNamed(file, decimal)
	if err != nil {
		return Named{}, locate(path, err)
	}
	return table, nil
}

func readNamed(r io.Reader, decimal byte) (Named, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxNamedBytes+1))
	if err != nil {
		return Named{}, err
	}
	if len(data) > maxNamedBytes {
		return Named{}, fmt.Errorf("the file is over the limit of %d MiB", maxNamedBytes>>20)
	}
	h, _, err := newLines(bytes.NewReader(data)).guessHeader()
	if err != nil {
		return Named{}, err
	}
	if err := h.checkNamed(); err != nil {
		return Named{}, lineError{h.line, err}
	}
	records, err := h.recordsBelow(newLines(bytes.NewReader(data)))
	if err != nil {
		return Named{}, err
	}
	return h.parseNamed(records, numbers{mark: decimal, delimiter: h.delimiter})
}

// startsWithNames reports whether the header itself says that its first column holds names.
func (h *header) startsWithNames() bool { return h.names[0] == "" || fold(h.names[0]) == "name" }

// checkNamed refuses a header that cannot be that of a Named.
func (h *header) checkNamed() error {
	columns := h.names[1:]
	if len(columns) == 0 {
		return errors.New("the table needs a column of names, and then at least one of numbers")
	}
	// A program may number the columns, but otherwise a line of numbers is a row.
	isWord := func(name string) bool {
		_, err := parseWord(name)
		return err != nil && !plainNumber.MatchString(name)
	}
	if !h.startsWithNames() && !slices.ContainsFunc(columns, isWord) {
		return errors.New("this is a row, and the table needs a header above it that is as wide, such as name,kp,kd; " +
			"if it is the header, call its first column name")
	}
	h.indexNames()
	for i, name := range columns {
		if name == "" {
			return fmt.Errorf("column %d has no name", i+2)
		}
		if matches := h.exact[name]; len(matches) > 1 {
			return h.mismatch(name, matches)
		}
	}
	return nil
}

// recordsBelow returns the rows after the header, each of which is as wide as it.
func (h *header) recordsBelow(l *lines) (records []record, _ error) {
	for l.number < h.line {
		if _, err := l.next(); err != nil {
			return nil, err
		}
	}
	for {
		r, err := l.record(h.delimiter)
		if errors.Is(err, io.EOF) {
			return records, nil
		}
		if err != nil {
			return nil, err
		}
		if len(r.cells) < len(h.names) || filled(r.cells) > len(h.names) {
			return nil, errorAt(r.line, "the row has %d cells, but the header on line %d has %d", len(r.cells), h.line, len(h.names))
		}
		records = append(records, r)
	}
}

func (h *header) parseNamed(records []record, numbers numbers) (Named, error) {
	for _, r := range records {
		for _, cell := range r.cells[1:] {
			numbers.learn(cell)
		}
	}
	table := Named{Columns: h.names[1:]}
	lineOf := map[string]int{}
	legacy := ""
	for _, r := range records {
		name := r.cells[0]
		switch {
		case name == "":
			return Named{}, errorAt(r.line, "the row has no name")
		case lineOf[name] > 0:
			return Named{}, errorAt(r.line, "%q is also the name on line %d", excerpt(name), lineOf[name])
		}
		lineOf[name] = r.line
		legacy = cmp.Or(legacy, r.doubt(name))
		row := make([]float64, len(table.Columns))
		for i, column := range table.Columns {
			value, err := numbers.parseRequired(r.cells[1+i])
			if err != nil {
				return Named{}, errorAt(r.line, "column %q: %w", excerpt(column), err)
			}
			row[i] = value
		}
		table.Names = append(table.Names, name)
		table.Rows = append(table.Rows, row)
	}
	isWord := func(name string) bool { return !plainNumber.MatchString(name) }
	switch {
	case len(records) == 0:
		return Named{}, errorAt(h.line, "there are no rows below the header")
	case !h.startsWithNames() && !slices.ContainsFunc(table.Names, isWord):
		table.Notes = append(table.Notes, fmt.Sprintf(
			"the numbers in the first column, %q, are taken as names, and not as values: call it name if that is meant", h.names[0]))
	}
	if legacy != "" {
		table.Notes = append(table.Notes, legacy)
	}
	if last := table.Names[len(table.Names)-1]; summaryName.MatchString(fold(last)) {
		table.Notes = append(table.Notes, fmt.Sprintf("the last row, %q, is read as any other: delete it if it sums up the rest", last))
	}
	return table, nil
}

// parseRequired is parse for a cell that cannot be missing. The whole table has had its chance to show its decimal mark.
func (n *numbers) parseRequired(cell string) (float64, error) {
	if n.mark == 0 && n.delimiter == ';' && strings.Contains(cell, ".") && groupable.MatchString(cell) {
		return 0, fmt.Errorf("the point in %q may mark decimals or thousands; give --decimal point, or remove thousands separators", cell)
	}
	value, err := n.parse(cell)
	isWord := err != nil && !decimalNumber.MatchString(cell)
	if isWord || err == nil && !(math.Abs(value) <= math.MaxFloat32) {
		return 0, fmt.Errorf("needs a finite number within ±3.4e38, without units or thousands separators, not %q", excerpt(cell))
	}
	return value, err
}
