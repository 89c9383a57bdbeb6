package sim

import (
	"slices"
	"strings"
	"unicode"
)

const (
	tailBytes = 4096 // kept
	tailLines = 20   // quoted
)

// tail keeps the end of a program's standard error.
type tail struct{ text []byte }

func (t *tail) Write(data []byte) (int, error) {
	t.text = append(t.text, data...)
	if excess := len(t.text) - tailBytes; excess > 0 {
		t.text = slices.Delete(t.text, 0, excess)
	}
	return len(data), nil
}

// quote returns the last lines, to follow an error. It leaves out those that only repeat
// the reason for a refusal, which a program prints as it exits, often after a name or a time.
func (t *tail) quote(reason string) string {
	text := printable(string(t.text))
	if before, ok := strings.CutSuffix(text, reason); ok && reason != "" {
		text = before[:max(0, strings.LastIndexByte(before, '\n'))]
	}
	if text == "" {
		return ""
	}
	lines := strings.Split(text, "\n")
	lines = lines[max(0, len(lines)-tailLines):]
	return "\nits standard error ends:\n  " + strings.Join(lines, "\n  ")
}

// printable shortens a program's text, and drops what would command a terminal.
func printable(text string) string {
	dropControl := func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return -1
		}
		return r
	}
	text = text[:min(len(text), tailBytes)]
	return strings.TrimSpace(strings.Map(dropControl, text))
}
