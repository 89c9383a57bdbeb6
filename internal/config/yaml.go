package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxDepth is how deeply a file may nest.
const maxDepth = 32

// maxKeys is far more than any section has. The YAML library compares each key of
// a mapping with every other.
const maxKeys = 1000

// zeroPadded matches a whole number that YAML 1.1 takes for octal, and YAML 1.2 does not.
var zeroPadded = regexp.MustCompile(`^[-+]?0_*[0-9][0-9_]*$`)

// parseOverride reads an override as YAML, and notes its places instead of the file's.
func (s *Source) parseOverride(key string, raw typed) (value any, _ error) {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(raw), &document); err != nil {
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
	if err := decodeYAML(node, &value); err != nil {
		return nil, Errorf(key, "cannot read %q", raw)
	}
	return value, nil
}

// parseYAML notes each key's place, and refuses what viper would lose silently.
func (s *Source) parseYAML(data []byte) (document map[string]any, _ error) {
	documents := yaml.NewDecoder(bytes.NewReader(data))
	var first, second yaml.Node
	err := documents.Decode(&first)
	switch {
	case errors.Is(err, io.EOF):
		return nil, errors.New("the file is empty")
	case err != nil:
		return nil, explain(err, data)
	}
	err = documents.Decode(&second)
	switch {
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
	err = decodeYAML(root, &document)
	return document, err
}

// walk notes the place of each key and list item below a node, and refuses a repeated key.
func (s *Source) walk(key string, node *yaml.Node, depth int) error {
	if depth > maxDepth {
		return Errorf(key, "nests deeper than the limit of %d", maxDepth)
	}
	if node.Kind != yaml.MappingNode {
		for i, item := range node.Content {
			if err := s.notePlace(Item(key, i), item.Line, item, depth); err != nil {
				return err
			}
		}
		return nil
	}
	for pair := range slices.Chunk(node.Content, 2) {
		name, value := pair[0], pair[1]
		if name.Tag == "!!merge" {
			continue
		}
		written := strings.ToLower(name.Value)
		outermost, _, _ := strings.Cut(written, ".")
		s.names[key] = append(s.names[key], outermost)
		if err := s.notePlace(join(key, written), name.Line, value, depth); err != nil {
			return err
		}
	}
	return nil
}

// notePlace records where a key is and how its value is spelled, and walks that value.
func (s *Source) notePlace(key string, line int, value *yaml.Node, depth int) error {
	written := value.Value
	if value.Kind == yaml.AliasNode {
		written = value.Alias.Value
	}
	before, repeated := s.places[key]
	s.places[key] = place{line: line, text: written} // first, so that the error below has this line
	if repeated {
		return Errorf(key, "is already set on line %d", before.line)
	}
	return s.walk(key, value, depth+1)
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

// decodeYAML is node.Decode, but a zero-padded number stays text. Only the field
// that receives it knows whether it is a name or a number.
func decodeYAML(node *yaml.Node, into any) error {
	if err := prepareYAML(node); err != nil {
		return err
	}
	return node.Decode(into)
}

// prepareYAML refuses a huge section, and marks each zero-padded number as text.
func prepareYAML(node *yaml.Node) error {
	if node.Kind == yaml.MappingNode && len(node.Content) > 2*maxKeys {
		return fmt.Errorf("the section at line %d has more than %d keys", node.Line, maxKeys)
	}
	isNumeric := node.Tag == "!!int" || node.Tag == "!!float"
	if isNumeric && zeroPadded.MatchString(node.Value) {
		node.Tag = "!!str"
	}
	for _, inner := range node.Content {
		if err := prepareYAML(inner); err != nil {
			return err
		}
	}
	return nil
}

// decimal returns a zero-padded number as the decimal that it looks like, and any other value as it is.
func (s *Source) decimal(key string, value any) any {
	written, isText := value.(string)
	if !isText || !zeroPadded.MatchString(written) {
		return value
	}
	digits := strings.ReplaceAll(written, "_", "")
	number, err := strconv.ParseInt(digits, 10, 64)
	if err != nil {
		return digits
	}
	if octal, err := strconv.ParseInt(digits, 8, 64); err == nil && octal != number {
		s.warn(key, "%s is read as %d, not as octal for %d; remove the leading zero", written, number, octal)
	}
	return number
}
