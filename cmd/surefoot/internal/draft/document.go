package draft

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// The limits of a YAML file, once its aliases are written out.
const (
	maxValues    = 200_000
	maxTextBytes = 4 * config.MaxBytes
	maxDepth     = 64
	maxJoints    = 1024
	maxHistory   = 4096
)

// document is a YAML file that someone else wrote. Its tags are never evaluated.
// Its methods return zero for what is absent, and keep the first mistake in err.
type document struct {
	*node
	path          string
	err           error
	values, bytes int
}

func readDocument(path string) (*document, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return nil, fmt.Errorf("%s is a folder, not a YAML file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return parseDocument(path, file)
}

func parseDocument(path string, r io.Reader) (*document, error) {
	data, err := io.ReadAll(io.LimitReader(text.UTF8(r), config.MaxBytes+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(data) > config.MaxBytes {
		return nil, fmt.Errorf("%s is over the limit of %d KiB", path, config.MaxBytes>>10)
	}
	for n, line := range bytes.Split(data, []byte("\n")) {
		if !utf8.Valid(line) {
			return nil, fmt.Errorf("%s: line %d is not UTF-8: save the file as UTF-8", path, n+1)
		}
	}
	var root yaml.Node
	if err := yaml.Unmarshal(data, &root); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(root.Content) == 0 || root.Content[0].Kind != yaml.MappingNode {
		return nil, fmt.Errorf("%s has no keys: it is empty, or another kind of file", path)
	}
	doc := &document{path: path}
	doc.node = doc.convert(root.Content[0], 0)
	return doc, doc.err
}

func (doc *document) convert(y *yaml.Node, depth int) *node {
	n := &node{line: y.Line, above: uncomment(y.HeadComment), beside: uncomment(y.LineComment)}
	if y.Alias != nil {
		y = y.Alias
	}
	doc.values++
	doc.bytes += len(y.Value)
	if doc.values > maxValues || doc.bytes > maxTextBytes || depth > maxDepth {
		doc.fail(n, "with its aliases written out, the file is over the limit of %d values, %d MiB or %d levels",
			maxValues, maxTextBytes>>20, maxDepth)
	}
	if doc.err != nil {
		return n
	}
	n.anchor = y.Anchor
	n.tagged = strings.Contains(y.Tag, "python/") && !strings.HasSuffix(y.Tag, "python/tuple")
	switch y.Kind {
	case yaml.SequenceNode:
		n.shape = listShape
		for _, item := range y.Content {
			n.add(doc.convert(item, depth+1))
		}
	case yaml.MappingNode:
		doc.convertMap(n, y.Content, depth)
	default:
		n.null = y.ShortTag() == "!!null"
		n.text = y.Value
		n.bare = y.Style == 0 && !strings.ContainsAny(y.Value, ",[]{}?\n")
	}
	return n
}

func (doc *document) convertMap(n *node, pairs []*yaml.Node, depth int) {
	n.shape = mapShape
	seen := map[string]bool{}
	for i := 0; i+1 < len(pairs); i += 2 {
		key := doc.convert(pairs[i], depth+1)
		item := n.add(doc.convert(pairs[i+1], depth+1))
		item.key = key.text
		item.above = key.above
		item.beside = cmp.Or(item.beside, key.beside)
		switch {
		case item.key == "<<":
			doc.fail(item, "merged keys are not read: write them out")
		case seen[item.key]:
			doc.fail(item, "is given twice")
		}
		seen[item.key] = true
	}
}

func uncomment(comment string) string {
	var lines []string
	for line := range strings.Lines(comment) {
		lines = append(lines, strings.Trim(line, "# \r\n"))
	}
	return strings.Join(lines, "\n")
}

func (doc *document) fail(n *node, format string, args ...any) {
	place := doc.path
	if n != nil {
		place += fmt.Sprint(":", n.line)
	}
	if n != nil && n.key != "" {
		place += fmt.Sprintf(": %.60s", quote(n.key))
	}
	doc.err = cmp.Or(doc.err, errors.New(place+": "+fmt.Sprintf(format, args...)))
}

// need is get for what must be there.
func (doc *document) need(n *node, keys ...string) *node {
	found := n.get(keys...)
	if found == nil || (found.shape != scalarShape && len(found.items) == 0) {
		doc.fail(n, "%s is missing", strings.Join(keys, "."))
	}
	return found
}

func (doc *document) number(n *node) float64 {
	if n == nil {
		return 0
	}
	x, ok := parseNumber(n.text)
	if !ok {
		doc.fail(n, "%.40q is not a number", n.flow())
	}
	return x
}

// parseNumber takes an infinity, as in an open limit, for a number that no reading reaches.
func parseNumber(word string) (x float64, ok bool) {
	x, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(word), ".inf", "inf", 1), 64)
	if err != nil || math.IsNaN(x) {
		return 0, false
	}
	return max(-unlimited, min(unlimited, x)), true
}

const unlimited = 1e30

// numbers takes a list or one number.
func (doc *document) numbers(n *node) []float64 {
	if n == nil {
		return nil
	}
	if n.shape != listShape {
		return []float64{doc.number(n)}
	}
	var values []float64
	for _, item := range n.items {
		values = append(values, doc.number(item))
	}
	return values
}

// spread returns so many numbers, from a list of them or from one for all.
func (doc *document) spread(n *node, size int, fallback float64) []float64 {
	values, err := config.Spread("", doc.numbers(n), size, fallback)
	if err != nil {
		doc.fail(n, "has %d values, but %d are needed", len(n.items), size)
		return make([]float64, size)
	}
	return values
}

// interval reads [least, greatest].
func (doc *document) interval(n *node) []float64 {
	values := doc.numbers(n)
	if n != nil && (len(values) != 2 || values[0] > values[1]) {
		doc.fail(n, "must be [least, greatest]")
		return nil
	}
	return values
}

func (doc *document) count(n *node, most int) int {
	x := doc.number(n)
	if x != math.Trunc(x) || x < 0 || x > float64(most) {
		doc.fail(n, "%g must be a whole number from 0 to %d", x, most)
		return 0
	}
	return int(x)
}

// pick returns the names at a list of distinct places.
func (doc *document) pick(n *node, names []string) []string {
	var picked []string
	for _, item := range n.children() {
		at := doc.count(item, maxJoints)
		if at >= len(names) {
			doc.fail(n, "has the number %d, but there are %d joints: is the policy for another robot?", at, len(names))
			return nil
		}
		picked = append(picked, names[at])
	}
	if repeats(picked) {
		doc.fail(n, "lists a joint twice")
	}
	return picked
}

// words takes a list or one word.
func (doc *document) words(n *node) []string {
	if n != nil && n.shape == scalarShape {
		return []string{n.text}
	}
	var words []string
	for _, item := range n.children() {
		words = append(words, item.text)
	}
	if len(words) > maxJoints {
		doc.fail(n, "has over %d names", maxJoints)
		return nil
	}
	return words
}

func (doc *document) flag(n *node) bool {
	switch strings.ToLower(n.word()) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off", "":
	default:
		doc.fail(n, "must be true or false")
	}
	return false
}

// seconds reads a period, times a factor.
func (doc *document) seconds(n *node, factor float64) time.Duration {
	x := doc.number(n) * factor
	if x < 1e-6 || x > time.Hour.Seconds() {
		doc.fail(n, "must be a time in seconds, from a microsecond to an hour")
		return time.Second
	}
	return duration(x)
}

func duration(seconds float64) time.Duration {
	return time.Duration(math.Round(seconds*1e6)) * time.Microsecond
}

// allow refuses a map's other keys.
func (doc *document) allow(n *node, keys ...string) {
	for _, item := range n.children() {
		if !slices.Contains(keys, item.key) {
			doc.fail(item, "unknown key; %s", text.Suggest(item.key, keys))
		}
	}
}
