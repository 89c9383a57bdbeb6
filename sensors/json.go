package sensors

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// jsonParser reads JSON as robots send it. encoding/json will not do: it
// allocates, and refuses a whole message for one bare NaN.
type jsonParser struct {
	*document
	data []byte
	at   int
}

func (d *document) parseJSON(payload []byte) error {
	p := jsonParser{document: d, data: trimText(payload)}
	if err := p.value(nil, 0); err != nil {
		return err
	}
	p.skipSpace()
	if p.at < len(p.data) {
		return p.expected("the end of the message")
	}
	return nil
}

func (p *jsonParser) expected(what string) error {
	return fmt.Errorf("not JSON: expected %s at byte %d", what, p.at)
}

// skipSpace passes over white space, and returns the byte after it, or zero at the end.
func (p *jsonParser) skipSpace() byte {
	for ; p.at < len(p.data); p.at++ {
		if c := p.data[p.at]; c != ' ' && c != '\t' && c != '\r' && c != '\n' {
			return c
		}
	}
	return 0
}

// take passes over white space, and then over c if that comes next. It reports whether it did.
func (p *jsonParser) take(c byte) bool {
	next := p.skipSpace()
	if next != c {
		return false
	}
	p.at++
	return true
}

// value appends the next value's nodes. key is its key, if it is in an object.
func (p *jsonParser) value(key []byte, depth int) (err error) {
	self := len(p.nodes)
	n := node{key: key}
	p.nodes = append(p.nodes, n)
	first := p.skipSpace()
	switch first {
	case '{':
		p.at++
		n.kind = object
		n.count, err = p.children('}', depth+1)
	case '[':
		p.at++
		n.kind = list
		n.count, err = p.children(']', depth+1)
	case '"':
		n.text, err = p.quoted()
	default:
		n.text, err = p.bare()
	}
	n.end = len(p.nodes)
	p.nodes[self] = n
	return err
}

// children reads the rest of a list or an object, with its closing bracket.
func (p *jsonParser) children(closer byte, depth int) (count int, err error) {
	if depth > MaxDepth {
		return 0, errTooDeep
	}
	for ; ; count++ {
		next := p.skipSpace()
		if next == closer {
			p.at++
			return count, nil
		}
		if count > 0 {
			if next != ',' {
				return 0, p.expected("a comma or " + string(closer))
			}
			p.at++
		}
		var key []byte
		if closer == '}' {
			key, err = p.quoted()
			if err != nil {
				return 0, err
			}
			hasColon := p.take(':')
			if !hasColon {
				return 0, p.expected("a colon")
			}
		}
		if err := p.value(key, depth); err != nil {
			return 0, err
		}
	}
}

// bare reads a number or a word. A number is only parsed later, if a field wants it.
func (p *jsonParser) bare() ([]byte, error) {
	const lowerCase = 0x20 // the bit that makes an ASCII letter lower case
	start := p.at
	numeric := true
	for ; p.at < len(p.data); p.at++ {
		c := p.data[p.at]
		lower := c | lowerCase
		if c >= '0' && c <= '9' || c == '.' || c == '-' || c == '+' || lower == 'e' {
			continue
		}
		if lower < 'a' || lower > 'z' {
			break
		}
		numeric = false
	}
	token := p.data[start:p.at]
	if numeric && len(token) > 0 {
		return token, nil
	}
	if _, ok := parseNumber(token); ok && len(token) > 0 {
		return token, nil
	}
	p.at = start
	return nil, p.expected("a value")
}

// quoted reads a string, and returns it without its quotes and escapes.
func (p *jsonParser) quoted() ([]byte, error) {
	opened := p.take('"')
	if !opened {
		return nil, p.expected("a quoted key")
	}
	start := p.at
	escaped := false
	for ; p.at < len(p.data); p.at++ {
		switch p.data[p.at] {
		case '\\':
			escaped = true
			p.at++
		case '"':
			text := p.data[start:p.at]
			p.at++
			if escaped {
				return p.unescape(text), nil
			}
			return text, nil
		}
	}
	p.at = len(p.data)
	return nil, p.expected("a closing quote")
}

// unescape keeps an escape that it does not know as the character after the backslash.
func (d *document) unescape(text []byte) []byte {
	start := len(d.unescaped)
	for len(text) > 0 {
		if r, ok := codeUnit(text); ok {
			text = text[codeUnitLength:]
			low, ok := codeUnit(text)
			pair := utf16.DecodeRune(r, low)
			if ok && pair != utf8.RuneError { // a surrogate pair
				r = pair
				text = text[codeUnitLength:]
			}
			d.unescaped = utf8.AppendRune(d.unescaped, r)
			continue
		}
		c := text[0]
		if c == '\\' {
			text = text[1:]
			c = text[0]
			if i := strings.IndexByte("bfnrt", c); i >= 0 {
				c = "\b\f\n\r\t"[i]
			}
		}
		d.unescaped = append(d.unescaped, c)
		text = text[1:]
	}
	return d.unescaped[start:]
}

const codeUnitLength = len(`\u0000`)

// codeUnit reads the UTF-16 escape that text starts with, if it starts with one.
func codeUnit(text []byte) (rune, bool) {
	if len(text) < codeUnitLength || text[0] != '\\' || text[1] != 'u' {
		return 0, false
	}
	unit, err := strconv.ParseUint(string(text[2:codeUnitLength]), 16, 16)
	return rune(unit), err == nil
}
