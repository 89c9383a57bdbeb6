package logs

import (
	"errors"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// headers returns a line as the header that each delimiter would make of it.
func (l *lines) headers(line string) (candidates []*header, err error) {
	if strings.Contains(line, "\x00") {
		return nil, errorAt(l.number, "this is not text; save the log as CSV, uncompressed")
	}
	for _, delimiter := range delimiters {
		names, _ := l.split(line, delimiter)
		names = names[:filled(names)]
		// NumPy and MATLAB mark the header as a comment.
		if delimiter == ' ' && len(names) > 1 && (names[0] == "#" || names[0] == "%") {
			names = names[1:]
		}
		if len(names) > 0 {
			candidates = append(candidates, &header{line: l.number, delimiter: delimiter, names: names})
		}
	}
	return candidates, nil
}

var plainNumber = regexp.MustCompile(`^[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?$`)

// numberedHeader returns a header of 0, 1 and so on if the candidates are of a row of numbers, and else nil.
func numberedHeader(candidates []*header) (numbered *header) {
	isWord := func(cell string) bool { return !plainNumber.MatchString(cell) && !isMissing(cell) }
	for _, h := range candidates {
		isData := !slices.ContainsFunc(h.names, isWord) && slices.ContainsFunc(h.names, plainNumber.MatchString)
		if isData && (numbered == nil || len(h.names) > len(numbered.names)) {
			numbered = &header{line: h.line, delimiter: h.delimiter}
			for i := range h.names {
				numbered.names = append(numbered.names, strconv.Itoa(i))
			}
		}
	}
	return numbered
}

// Names returns a log's columns, when none is known beforehand by which to find its header.
func Names(path string) ([]string, error) {
	h, _, err := guessHeader(path)
	if err != nil {
		return nil, err
	}
	return h.names, nil
}

// Values returns a log's Names, but for those of the time, the episode and words.
func Values(path string, columns Columns) (values []string, err error) {
	h, row, err := guessHeader(path)
	if err != nil {
		return nil, err
	}
	h.indexNames()
	h.placeTime(columns)
	h.placeEpisode(columns.Episode)
	for i, name := range h.names {
		isText := i < len(row) && !isMissing(row[i]) && !looksNumeric.MatchString(row[i]) && !isInfinite(row[i])
		if i != h.time && i != h.episode && name != "" && !isText {
			values = append(values, name)
		}
	}
	return values, nil
}

func isInfinite(cell string) bool {
	return strings.HasPrefix(strings.ToLower(strings.TrimLeft(cell, "+-")), "inf")
}

// guessHeader takes a row from below any preamble, and the first line of words that is as wide.
func guessHeader(path string) (h *header, row []string, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }()
	return newLines(file).guessHeader()
}

func (l *lines) guessHeader() (h *header, row []string, err error) {
	candidates, last, err := l.firstLines()
	if err != nil {
		return nil, nil, err
	}
	for _, bySpaces := range []bool{false, true} {
		for _, h := range candidates {
			row, _ = l.split(last, h.delimiter)
			isAsWide := filled(row) <= len(h.names) && len(h.names) <= len(row)
			if isAsWide && (h.isDelimited() || bySpaces && h.delimiter == ' ') && h.hasWords() {
				h.names[0] = strings.TrimLeft(h.names[0], "#% ")
				return h, row, nil
			}
		}
		ofLast, _ := l.headers(last) // firstLines has checked it
		if numbered := numberedHeader(ofLast); numbered != nil && (bySpaces || numbered.isDelimited()) {
			return numbered, nil, nil
		}
	}
	return slices.MaxFunc(candidates, func(a, b *header) int { return len(a.names) - len(b.names) }), nil, nil
}

// hasWords tells a header from a row, whatever delimiter it was split by.
func (h *header) hasWords() bool {
	return slices.ContainsFunc(h.names, func(name string) bool { return !isMissing(name) && !looksNumeric.MatchString(name) })
}

// firstLines returns what could be the header, and the last line but one that is no comment,
// since the very last may be cut short.
func (l *lines) firstLines() (candidates []*header, last string, err error) {
	const mostCells = 1 << 18
	var rows []string
	for cells := 0; l.number <= maxPreamble && (cells < mostCells || len(rows) < 3); {
		line, err := l.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, "", err
		}
		found, err := l.headers(line)
		if err != nil {
			return nil, "", err
		}
		candidates = append(candidates, found...)
		if len(found) > 0 && !isComment(found[0].names[0]) {
			rows = append(rows, line)
			cells += len(line) / 2
		}
	}
	switch len(rows) {
	case 0:
		return nil, "", errors.New("the log is empty")
	case 1, 2:
		return candidates, rows[len(rows)-1], nil
	}
	return candidates, rows[len(rows)-2], nil
}

// Find returns the first of the wanted names that a header of these names has, or "".
func Find(names []string, wanted ...string) string {
	h := &header{names: names}
	h.indexNames()
	for _, name := range wanted {
		if len(h.lookup(name)) > 0 {
			return name
		}
	}
	return ""
}
