package logs

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/surefoot-robotics/surefoot/internal/text"
)

// maxPreamble is how far down a file its header may be, in lines.
const maxPreamble = 200

const absent = -1

// header says where the wanted columns are.
type header struct {
	line      int
	delimiter rune
	names     []string
	time      int
	inputs    []int
	actions   []int

	exact, folded map[string][]int
	found         int
	err           error // the first column that could not be placed
}

// findHeader reads up to the first line that names every wanted column.
func findHeader(l *lines, columns Columns) (*header, error) {
	var best *header
	inputs := columns.Inputs()
	for l.number < maxPreamble {
		line, err := l.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if strings.Contains(line, "\x00") {
			return nil, errorAt(l.number, "this is not text; save the log as CSV, uncompressed")
		}
		for _, delimiter := range delimiters {
			names, _ := l.split(line, delimiter)
			if names = names[:filled(names)]; len(names) == 0 {
				continue
			}
			// NumPy and MATLAB mark the header as a comment.
			if delimiter == ' ' && len(names) > 1 && (names[0] == "#" || names[0] == "%") {
				names = names[1:]
			}
			h := &header{line: l.number, delimiter: delimiter, names: names}
			if h.place(columns, inputs); h.err == nil {
				return h, nil
			}
			if best == nil || h.found > best.found || best.found == 0 && len(best.names) == 1 && len(names) > 1 && delimiter != ' ' {
				best = h
			}
		}
	}
	if best == nil {
		return nil, errors.New("the log is empty")
	}
	return nil, lineError{best.line, best.err}
}

func (h *header) place(columns Columns, inputs []Input) {
	h.exact, h.folded = map[string][]int{}, map[string][]int{}
	for i, name := range h.names {
		h.exact[name] = append(h.exact[name], i)
		if i == 0 {
			name = strings.TrimLeft(name, "#%")
		}
		key := fold(name)
		h.folded[key] = append(h.folded[key], i)
	}
	if h.time = absent; columns.Time != "" {
		h.time = h.one(columns.Time)
	}
	sensors, placed := map[string]int{}, map[string]int{}
	for _, input := range inputs {
		sensors[input.Label]++
	}
	// Several sensors of one value take the columns of that name in order.
	for _, input := range inputs {
		at, nth := h.lookup(input.Label), placed[input.Label]
		placed[input.Label]++
		switch {
		case nth < len(at) && len(at) <= sensors[input.Label]:
			h.inputs, h.found = append(h.inputs, at[nth]), h.found+1
		case input.Twin || input.Setpoint && len(at) == 0:
			h.inputs = append(h.inputs, absent)
		default:
			h.inputs = append(h.inputs, h.one(input.Label))
		}
	}
	for _, name := range columns.Actions {
		h.actions = append(h.actions, h.one(name))
	}
	if columns.NumberedActions {
		h.placeNumberedActions()
	}
}

func (h *header) placeNumberedActions() {
	count := 0
	for key := range h.folded {
		if n, ok := strings.CutPrefix(key, "action."); ok && n != "" && strings.Trim(n, "0123456789") == "" {
			count++
		}
	}
	for i := range count {
		h.actions = append(h.actions, h.one(fmt.Sprint("action.", i)))
	}
	if count == 0 && len(h.lookup("action")) > 0 {
		h.actions = append(h.actions, h.one("action"))
	}
}

// lookup returns the columns of a name, or failing that of one like it.
func (h *header) lookup(name string) []int {
	if at := h.exact[name]; at != nil {
		return at
	}
	if at := h.folded[fold(name)]; at != nil {
		return at
	}
	return h.folded[fold(name)+".0"]
}

// one returns the only column of a name.
func (h *header) one(name string) int {
	at := h.lookup(name)
	if len(at) > 0 {
		h.found++
	}
	switch {
	case len(at) == 1:
		return at[0]
	case h.err != nil:
	case len(at) > 1:
		h.err = fmt.Errorf("columns %d and %d are both named %q; rename one", at[0]+1, at[1]+1, name)
	default:
		var choices []string
		for _, choice := range h.names[:min(len(h.names), 1000)] {
			choices = append(choices, excerpt(choice))
		}
		h.err = fmt.Errorf("no column is named %q; %s", name, text.Suggest(name, choices))
	}
	return absent
}

// fold drops what people do not count as a difference: case, spacing and Unicode's forms.
func fold(name string) string {
	return strings.Join(strings.FieldsFunc(strings.ToLower(norm.NFKC.String(name)), isBlank), " ")
}

// excerpt returns a cell's start, fit to show in a terminal.
func excerpt(cell string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return '?'
		}
		return r
	}, fmt.Sprintf("%.60s", cell))
}
