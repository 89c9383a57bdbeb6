package rosmsg

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

var (
	// declaration is TYPE NAME, and then a default or =CONSTANT.
	declaration = regexp.MustCompile(`^(\S+)\s+([A-Za-z]\w*)(\s*=.*|\s+.*)?$`)
	// fieldType is an element's type, a string's bound, and what is in brackets.
	fieldType = regexp.MustCompile(`^([\w/]+)(?:<=(\d+))?(\[(<=)?(\d*)\])?$`)
)

// parseLine reads one line of a .msg file. A comment or a constant gives no field. A
// Struct comes with the name of its type, which is left to be found.
func parseLine(line string) (f *Field, typeName string, err error) {
	line = strings.TrimSpace(line[:indexUnquoted(line, '#')])
	if line == "" {
		return nil, "", nil
	}
	parts := declaration.FindStringSubmatch(line)
	if parts == nil {
		return nil, "", fmt.Errorf("%.64q is not a type and a name", line)
	}
	rest := strings.TrimSpace(parts[3])
	if strings.HasPrefix(rest, "=") {
		return nil, "", nil
	}
	f = &Field{Name: parts[2], key: []byte(parts[2]), defaultText: rest}
	typeName, err = f.parseType(parts[1])
	if err != nil {
		return nil, "", err
	}
	if err := f.parseDefaults(); err != nil {
		return nil, "", fmt.Errorf("the default of %s %w", f.Name, err)
	}
	return f, typeName, nil
}

// indexUnquoted returns the place of the first c that is outside quotes, or else the length.
func indexUnquoted(s string, c byte) int {
	var quote byte
	for i := 0; i < len(s); i++ {
		switch {
		case quote == 0 && s[i] == c:
			return i
		case quote == 0 && (s[i] == '"' || s[i] == '\''):
			quote = s[i]
		case quote != 0 && s[i] == '\\':
			i++
		case s[i] == quote:
			quote = 0
		}
	}
	return len(s)
}

func (f *Field) parseType(s string) (element string, err error) {
	parts := fieldType.FindStringSubmatch(s)
	if parts == nil {
		return "", fmt.Errorf("%.64q is no type", s)
	}
	element, textBound, brackets, atMost, length := parts[1], parts[2], parts[3], parts[4], parts[5]
	if element == "wstring" {
		return "", errors.New("wstring is not supported, since DDS libraries write it in different ways")
	}
	f.Kind = kindOf(element)
	if textBound != "" && f.Kind != String {
		return "", fmt.Errorf("%.64q is no type: only a string has a bound outside brackets", s)
	}
	if textBound != "" {
		f.TextBound, err = parseLength(textBound)
		if err != nil {
			return "", err
		}
	}
	switch {
	case brackets == "[]":
		f.Count = Variable
	case atMost != "":
		f.Count = Variable
		f.Bound, err = parseLength(length)
	case brackets != "":
		f.Count, err = parseLength(length)
	}
	return element, err
}

func kindOf(name string) Kind {
	if name == "byte" || name == "char" {
		return Uint8
	}
	for k := Bool; k <= String; k++ {
		if k.String() == name {
			return k
		}
	}
	return Struct
}

func parseLength(s string) (int, error) {
	n, err := strconv.ParseInt(s, 10, 32)
	if err != nil || n < 1 {
		return 0, fmt.Errorf("the length %.32q must be from 1 to %d", s, math.MaxInt32)
	}
	return int(n), nil
}

// parseDefaults returns an error that goes on from the words "the default".
func (f *Field) parseDefaults() error {
	if f.defaultText == "" {
		return nil
	}
	if f.Kind == Struct {
		return errors.New("is not allowed: only numbers and strings have one")
	}
	items := []string{f.defaultText}
	if f.Count != Single {
		if !strings.HasPrefix(f.defaultText, "[") || !strings.HasSuffix(f.defaultText, "]") {
			return errors.New("must be a list in brackets")
		}
		items = splitList(f.defaultText[1 : len(f.defaultText)-1])
	}
	if f.Count > 0 && len(items) != f.Count || f.Bound > 0 && len(items) > f.Bound {
		return fmt.Errorf("cannot have %d values", len(items))
	}
	for _, item := range items {
		v, err := f.parseValue(item)
		if err != nil {
			return fmt.Errorf("has %.32q, which is no %s", item, f.Element().typeText())
		}
		f.defaults = append(f.defaults, v)
	}
	return nil
}

func splitList(s string) (items []string) {
	for strings.TrimSpace(s) != "" {
		end := indexUnquoted(s, ',')
		items = append(items, strings.TrimSpace(s[:end]))
		s = s[min(end+1, len(s)):]
	}
	return items
}

func (f *Field) parseValue(s string) (v Value, err error) {
	v.Kind = f.Kind
	width := 8 * f.Kind.Size()
	switch {
	case f.Kind == String:
		v.Text = unquote(s)
		err = f.CheckText(v.Text)
	case f.Kind == Bool:
		var set bool
		set, err = strconv.ParseBool(s)
		if set {
			v.Bits = 1
		}
	case f.Kind.IsFloat():
		var x float64
		x, err = strconv.ParseFloat(s, width)
		v.Bits = math.Float64bits(x)
		if f.Kind == Float32 {
			v.Bits = uint64(math.Float32bits(float32(x)))
		}
	case f.Kind.IsSigned():
		var n int64
		n, err = strconv.ParseInt(s, base(s), width)
		v.Bits = uint64(n) & f.Kind.Mask()
	default:
		v.Bits, err = strconv.ParseUint(s, base(s), width)
	}
	return v, err
}

// base is strconv's for an integer. As in ROS, a leading zero does not mean octal.
func base(s string) int {
	if strings.ContainsAny(s, "xXoObB") {
		return 0
	}
	return 10
}

func unquote(s string) string {
	for _, quote := range []string{`"`, `'`} {
		if len(s) >= 2 && strings.HasPrefix(s, quote) && strings.HasSuffix(s, quote) {
			return strings.ReplaceAll(s[1:len(s)-1], `\`+quote, quote)
		}
	}
	return s
}

// CheckText refuses what the field's strings cannot hold.
func (f Field) CheckText(s string) error {
	if strings.Contains(s, "\x00") {
		return fmt.Errorf("%.32q holds a zero byte", s)
	}
	if f.TextBound > 0 && len(s) > f.TextBound {
		return fmt.Errorf("%.32q is longer than the %d bytes of %s", s, f.TextBound, f.Name)
	}
	return nil
}
