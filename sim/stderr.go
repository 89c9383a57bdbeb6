package sim

import (
	"strings"
	"unicode"
)

const tailBytes, tailLines = 4096, 20

// tail keeps the end of a program's standard error.
type tail struct{ text []byte }

func (t *tail) Write(data []byte) (int, error) {
	t.text = append(t.text, data...)
	t.text = t.text[:copy(t.text, t.text[max(0, len(t.text)-tailBytes):])]
	return len(data), nil
}

// quote returns the last lines, to follow message, unless they only repeat it.
func (t *tail) quote(message string) string {
	text := printable(string(t.text))
	if strings.Contains(message, text) {
		return ""
	}
	lines := strings.Split(text, "\n")
	return "\nits standard error ends:\n  " + strings.Join(lines[max(0, len(lines)-tailLines):], "\n  ")
}

// printable shortens a program's text, and drops what would command a terminal.
func printable(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return -1
		}
		return r
	}, text[:min(len(text), tailBytes)]))
}
