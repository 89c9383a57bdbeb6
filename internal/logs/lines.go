package logs

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/surefoot-robotics/surefoot/internal/text"
)

// maxLine is the most bytes in a row, and maxJoined the most lines.
const (
	maxLine   = 1 << 20
	maxJoined = 100
)

// delimiters are those that a header is tried with. A space stands for any run of blanks.
var delimiters = []rune{',', ';', '\t', '|', ' '}

// lines reads text a line at a time, so that no stray quote can swallow a file.
type lines struct {
	scanner *bufio.Scanner
	number  int // of the last line read, from 1
	// unended says that the last line has no line ending.
	unended bool
	// keepFrom, unless zero, is how many empty cells make a row and not a blank line.
	keepFrom int
	// lastLegacy is the last line that was not UTF-8.
	lastLegacy int
	// wideComments counts the comments that have width cells, as a row has.
	width, wideComments int
	pending             *string       // a line that was put back
	quoted              *bufio.Reader // spares encoding/csv a buffer for each line
}

func newLines(r io.Reader) *lines {
	scanner := bufio.NewScanner(text.UTF8(r))
	scanner.Buffer(make([]byte, 64<<10), maxLine)
	l := &lines{scanner: scanner, quoted: bufio.NewReader(nil)}
	scanner.Split(l.cut)
	return l
}

// cut ends a line at LF, CR LF or CR.
func (l *lines) cut(data []byte, atEOF bool) (int, []byte, error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		l.unended = true
		return len(data), data, nil
	case end < 0:
		return 0, nil, nil
	case data[end] == '\r' && end+1 == len(data) && !atEOF: // the next read may begin with its LF
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	default:
		return end + 1, data[:end], nil
	}
}

// next returns a line or io.EOF. What is not UTF-8 is read as Windows-1252:
// were that wrong, a name or a word would fail to match, but no number could change.
func (l *lines) next() (string, error) {
	if line := l.pending; line != nil {
		l.pending = nil
		return *line, nil
	}
	if !l.scanner.Scan() {
		err := l.scanner.Err()
		if errors.Is(err, bufio.ErrTooLong) {
			return "", errorAt(l.number+1, "the line is over the limit of %d bytes; is this a CSV file?", maxLine)
		}
		if err != nil {
			return "", err
		}
		return "", io.EOF
	}
	l.number++
	// A power cut leaves zeros at a file's end, and DOS a Ctrl-Z.
	line := strings.TrimRight(l.scanner.Text(), "\x00\x1a")
	if !utf8.ValidString(line) {
		l.lastLegacy = l.number
		return charmap.Windows1252.NewDecoder().String(line)
	}
	return line, nil
}

// unread makes next return its last line again.
func (l *lines) unread(line string) { l.pending = &line }

// split returns a line's cells, trimmed, and whether it ends inside quotes.
func (l *lines) split(line string, delimiter rune) (cells []string, open bool) {
	switch {
	case strings.Contains(line, `"`):
		var err error
		cells, err = l.unquote(line, delimiter, false)
		if err != nil {
			open = errors.Is(err, csv.ErrQuote) && strings.Count(line, `"`)%2 == 1
			cells, _ = l.unquote(tighten(line, delimiter), delimiter, true)
		}
	case delimiter == ' ':
		cells = strings.Fields(line)
	default:
		cells = strings.Split(line, string(delimiter))
	}
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, isBlank)
	}
	return cells, open
}

// unquote splits a line by the rules of CSV. With lazy, it lets stray quotes pass.
func (l *lines) unquote(line string, delimiter rune, lazy bool) ([]string, error) {
	l.quoted.Reset(strings.NewReader(line))
	r := csv.NewReader(l.quoted)
	r.Comma = delimiter
	r.LazyQuotes = lazy
	r.TrimLeadingSpace = delimiter != '\t' // trimming tabs would swallow empty cells
	return r.Read()
}

// tighten removes the padding around cells, which CSV does not allow after a quote.
func tighten(line string, delimiter rune) string {
	parts := strings.Split(line, string(delimiter))
	for i, part := range parts {
		parts[i] = strings.TrimFunc(part, isBlank)
	}
	return strings.Join(parts, string(delimiter))
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' }

// record is a row's cells and the line on which it starts.
type record struct {
	line  int
	cells []string
	// legacy says that it was not UTF-8.
	legacy bool
}

// doubt returns a note if a word from the row rests on the guess of its encoding, and else "".
func (r record) doubt(word string) string {
	if !r.legacy || utf8.RuneCountInString(word) == len(word) {
		return ""
	}
	return fmt.Sprintf("line %d is not UTF-8, and was read as Windows-1252: check %q", r.line, word)
}

// record returns the next row that is neither blank nor a comment, or io.EOF.
func (l *lines) record(delimiter rune) (record, error) {
	for {
		line, err := l.next()
		if err != nil {
			return record{}, err
		}
		start := l.number
		cells, open := l.split(line, delimiter)
		if len(cells) > 0 && isComment(cells[0]) {
			if len(cells) == l.width {
				l.wideComments++
			}
			continue
		}
		for open {
			more, err := l.next()
			if err != nil || l.number-start > maxJoined || len(line) > maxLine {
				return record{}, errorAt(start, "a quote opens here and does not close")
			}
			line += "\n" + more
			cells, open = l.split(line, delimiter)
		}
		countsThoughEmpty := l.keepFrom > 0 && len(cells) >= l.keepFrom
		if filled(cells) > 0 || countsThoughEmpty {
			return record{start, cells, l.lastLegacy >= start}, nil
		}
	}
}

// isComment tells a comment from a spreadsheet's error value, such as #N/A.
func isComment(cell string) bool {
	return strings.HasPrefix(cell, "//") || strings.HasPrefix(cell, "#") && !isMissing(cell)
}

// filled returns the number of cells up to the last that is not empty.
func filled(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}
