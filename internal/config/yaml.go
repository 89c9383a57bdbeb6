package config

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxKeys is far more than any section has. The YAML library compares each key of
// a mapping with every other.
const maxKeys = 1000

// zeroPadded matches a whole number that YAML 1.1 takes for octal, and YAML 1.2 does not.
var zeroPadded = regexp.MustCompile(`^[-+]?0_*[0-9][0-9_]*$`)

// decodeYAML is node.Decode, but a zero-padded number stays text. Only the field
// that receives it knows whether it is a name or a number.
func decodeYAML(node *yaml.Node, into any) error {
	if err := prepareYAML(node); err != nil {
		return err
	}
	return node.Decode(into)
}

func prepareYAML(node *yaml.Node) error {
	if node.Kind == yaml.MappingNode && len(node.Content) > 2*maxKeys {
		return fmt.Errorf("the section at line %d has more than %d keys", node.Line, maxKeys)
	}
	isNumber := node.Tag == "!!int" || node.Tag == "!!float"
	if isNumber && zeroPadded.MatchString(node.Value) {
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
