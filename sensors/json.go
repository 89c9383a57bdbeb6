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
	if p.peek(); p.at < len(p.data) {
		return p.expected("the end of the message")
	}
	return nil
}

func (p *jsonParser) expected(what string) error {
	return fmt.Errorf("not JSON: expected %s at byte %d", what, p.at)
}

// peek skips white space and returns the next byte, or zero at the end.
func (p *jsonParser) peek() byte {
	for ; p.at < len(p.data); p.at++ {
		if c := p.data[p.at]; c != ' ' && c != '\t' && c != '\r' && c != '\n' {
			return c
		}
	}
	return 0
}

func (p *jsonParser) take(c byte) bool {
	if p.peek() != c {
		return false
	}
	p.at++
	return true
}

func (p *jsonParser) value(key []byte, depth int) (err error) {
	self := len(p.nodes)
	n := node{key: key}
	p.nodes = append(p.nodes, n)
	switch {
	case p.take('{'):
		n.kind = object
		n.count, err = p.children('}', depth+1)
	case p.take('['):
		n.kind = list
		n.count, err = p.children(']', depth+1)
	case p.peek() == '"':
		n.text, err = p.quoted()
	default:
		n.text, err = p.bare()
	}
	n.end = len(p.nodes)
	p.nodes[self] = n
	return err
}

func (p *jsonParser) children(closer byte, depth int) (count int, err error) {
	if depth > MaxDepth {
		return 0, errTooDeep
	}
	for ; !p.take(closer); count++ {
		if count > 0 && !p.take(',') {
			return 0, p.expected("a comma or " + string(closer))
		}
		var key []byte
		if closer == '}' {
			if key, err = p.quoted(); err != nil {
				return 0, err
			}
			if !p.take(':') {
				return 0, p.expected("a colon")
			}
		}
		if err := p.value(key, depth); err != nil {
			return 0, err
		}
	}
	return count, nil
}

// bare reads a number or a word.
func (p *jsonParser) bare() ([]byte, error) {
	start, digits := p.at, true
	for ; p.at < len(p.data); p.at++ {
		c := p.data[p.at]
		if c >= '0' && c <= '9' || c == '.' || c == '-' || c == '+' || c|0x20 == 'e' {
			continue
		}
		if c|0x20 < 'a' || c|0x20 > 'z' {
			break
		}
		digits = false
	}
	token := p.data[start:p.at]
	if digits && len(token) > 0 {
		return token, nil
	}
	if _, ok := parseNumber(token); ok && len(token) > 0 {
		return token, nil
	}
	p.at = start
	return nil, p.expected("a value")
}

func (p *jsonParser) quoted() ([]byte, error) {
	if !p.take('"') {
		return nil, p.expected("a quoted key")
	}
	start, escaped := p.at, false
	for ; p.at < len(p.data); p.at++ {
		switch p.data[p.at] {
		case '\\':
			escaped = true
			p.at++
		case '"':
			p.at++
			if escaped {
				return p.unescape(p.data[start : p.at-1]), nil
			}
			return p.data[start : p.at-1], nil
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
			text = text[6:]
			if low, ok := codeUnit(text); ok && utf16.DecodeRune(r, low) != utf8.RuneError {
				r, text = utf16.DecodeRune(r, low), text[6:]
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
		d.unescaped, text = append(d.unescaped, c), text[1:]
	}
	return d.unescaped[start:]
}

func codeUnit(text []byte) (rune, bool) {
	if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
		return 0, false
	}
	unit, err := strconv.ParseUint(string(text[2:6]), 16, 16)
	return rune(unit), err == nil
}
