package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxDepth is how deeply a file may nest.
const maxDepth = 32

// Source remembers where each setting came from.
type Source struct {
	Path string
	// Warnings tell of settings that were read, but perhaps not as they were meant.
	// Each starts like an error, with the file, the line if it is known, and the key.
	Warnings  []string
	places    map[string]place
	names     map[string][]string // the keys that are written in each section
	overrides map[string]string   // the variable or flag that set a key
	partial   bool
}

// place is what viper forgets about a key.
type place struct {
	line int
	text string // a scalar as it was written
}

func (s *Source) warn(key, format string, args ...any) {
	s.Warnings = append(s.Warnings, s.Locate(Errorf(key, format, args...)).Error())
}

// Locate puts the file in front of err, and the line if err names a key. It
// returns nil for nil, and err itself from a nil Source.
func (s *Source) Locate(err error) error {
	if err == nil || s == nil {
		return err
	}
	if mistake, ok := errors.AsType[*Error](err); ok {
		for key := mistake.Key; key != ""; key = key[:max(0, strings.LastIndexAny(key, ".["))] {
			if from, ok := s.overrides[key]; ok {
				return fmt.Errorf("%s (with %s): %w", s.Path, from, err)
			}
			list, _, _ := strings.Cut(key, "[")
			if at, ok := s.places[key]; ok && s.overrides[list] == "" {
				return fmt.Errorf("%s:%d: %w", s.Path, at.line, err)
			}
		}
	}
	return fmt.Errorf("%s: %w", s.Path, err)
}

// Resolve returns the path that key gave, taking it as relative to the file.
// An override stays relative to the working directory, where it was typed.
func (s *Source) Resolve(key, path string) string {
	if _, overridden := s.overrides[key]; overridden || path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(s.Path), path)
}

// parseOverride reads an override as YAML, and notes its places instead of the file's.
func (s *Source) parseOverride(key string, raw typed) (value any, _ error) {
	var document yaml.Node
	if yaml.Unmarshal([]byte(raw), &document) != nil {
		return nil, Errorf(key, "cannot read %q", raw)
	}
	if len(document.Content) == 0 {
		return string(raw), nil
	}
	node := document.Content[0]
	entries := key + "["
	maps.DeleteFunc(s.places, func(inner string, _ place) bool { return strings.HasPrefix(inner, entries) })
	maps.DeleteFunc(s.names, func(inner string, _ []string) bool { return strings.HasPrefix(inner, entries) })
	s.places[key] = place{text: node.Value}
	if node.Kind == yaml.SequenceNode {
		if err := s.walk(key, node, 0); err != nil {
			return nil, err
		}
	}
	if decodeYAML(node, &value) != nil {
		return nil, Errorf(key, "cannot read %q", raw)
	}
	return value, nil
}

// parseYAML notes each key's place, and refuses what viper would lose silently.
func (s *Source) parseYAML(data []byte) (document map[string]any, _ error) {
	documents := yaml.NewDecoder(bytes.NewReader(data))
	var first, second yaml.Node
	switch err := documents.Decode(&first); {
	case errors.Is(err, io.EOF):
		return nil, errors.New("the file is empty")
	case err != nil:
		return nil, explain(err, data)
	}
	switch err := documents.Decode(&second); {
	case err == nil && second.Content[0].Tag != "!!null":
		return nil, fmt.Errorf("a second YAML document starts at line %d: keep one", second.Line)
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	}
	root := first.Content[0]
	if root.Kind != yaml.MappingNode {
		return nil, errors.New("the file must hold lines of KEY: VALUE")
	}
	if err := s.walk("", root, 0); err != nil {
		return nil, err
	}
	err := decodeYAML(root, &document)
	return document, err
}

func (s *Source) walk(key string, node *yaml.Node, depth int) error {
	if depth > maxDepth {
		return Errorf(key, "nests deeper than the limit of %d", maxDepth)
	}
	for i := 0; i < len(node.Content); i++ {
		name, line := Item(key, i), node.Content[i].Line
		if node.Kind == yaml.MappingNode {
			if node.Content[i].Tag == "!!merge" {
				i++
				continue
			}
			written := strings.ToLower(node.Content[i].Value)
			outermost, _, _ := strings.Cut(written, ".")
			s.names[key] = append(s.names[key], outermost)
			name = join(key, written)
			i++
		}
		before, repeated := s.places[name]
		s.places[name] = place{line: line, text: node.Content[i].Value}
		if repeated {
			return Errorf(name, "is already set on line %d", before.line)
		}
		if node.Content[i].Kind == yaml.AliasNode {
			s.places[name] = place{line: line, text: node.Content[i].Alias.Value}
		}
		if err := s.walk(name, node.Content[i], depth+1); err != nil {
			return err
		}
	}
	return nil
}

// explain adds the likely cause to a syntax error, if that cannot be seen in an editor.
func explain(err error, data []byte) error {
	switch {
	case bytes.Contains(data, []byte("\n\t")):
		return fmt.Errorf("%w: indent with spaces, not tabs", err)
	case bytes.ContainsRune(data, '\u00a0'):
		return fmt.Errorf("%w: the file holds no-break spaces; replace them with plain ones", err)
	case bytes.HasPrefix(data, []byte("```")):
		return fmt.Errorf("%w: remove the lines of ``` around the text", err)
	}
	return err
}
