package config

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
)

// takes reports whether a struct has a field for the section that a key lies in.
func takes(t reflect.Type, key string) bool {
	section, _, _ := strings.Cut(strings.ToLower(key), ".")
	return slices.ContainsFunc(fieldsOf(t), func(f field) bool { return f.name == section })
}

// salvage returns what t takes of a file that does not parse, which may be nothing.
func (s *Source) salvage(data []byte, t reflect.Type) map[string]any {
	clear(s.places)
	clear(s.names)
	document, _ := s.parseYAML(blankOthers(data, t))
	return document
}

// blankOthers empties the lines of each top-level YAML block that t does not
// take, so that not even a syntax error in one matters.
func blankOthers(data []byte, t reflect.Type) []byte {
	lines := bytes.Split(data, []byte("\n"))
	wanted := false
	for i, line := range lines {
		startsBlock := len(line) > 0 && !bytes.ContainsAny(line[:1], " \t\r#-}]")
		if startsBlock {
			key, _, _ := bytes.Cut(line, []byte(":"))
			wanted = takes(t, strings.Trim(string(key), `"' `))
		}
		if !wanted {
			lines[i] = nil
		}
	}
	return bytes.Join(lines, []byte("\n"))
}
