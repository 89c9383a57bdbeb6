package join

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"

	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// typeOf returns that of CDR payloads, or nil for others and for one that is unknown.
func typeOf(e sensors.Encoding) *rosmsg.Type {
	if e.Format != "cdr" {
		return nil
	}
	message, _ := rosmsg.Configured(e.Message, e.Messages, e.Definition) // checkReadable says what is wrong
	return message
}

// listColumns finds the numbers in a payload of that type, or else of JSON, and names each after a
// prefix. Of a bad payload it finds those before the fault.
func listColumns(prefix string, message *rosmsg.Type, payload []byte) *lister {
	l := &lister{levels: []level{{name: prefix}}}
	switch {
	case len(payload) > sensors.MaxPayload:
	case message != nil:
		_ = message.Decode(payload, l)
	case json.Valid(payload):
		l.walkJSON(json.NewDecoder(bytes.NewReader(payload)), nil)
	}
	return l
}

// lister is a rosmsg.Visitor that notes each number's path.
type lister struct {
	levels  []level // the prefix, and then each list or struct that is open
	columns []string
	labels  []string // the words within lists
}

type level struct {
	name     string
	children int
}

// child returns the name of the next value, which has no key in a list.
func (l *lister) child(key []byte) string {
	parent := &l.levels[len(l.levels)-1]
	parent.children++
	switch {
	case len(l.levels) == 1:
		return parent.name
	case len(key) == 0:
		return parent.name + "." + strconv.Itoa(parent.children-1)
	}
	return parent.name + "." + string(key)
}

func (l *lister) Open(key []byte, _ rosmsg.Kind) {
	l.levels = append(l.levels, level{name: l.child(key)})
}
func (l *lister) Close() { l.levels = l.levels[:len(l.levels)-1] }

func (l *lister) Text(key, text []byte) {
	if listIndex.MatchString(l.child(key)) {
		l.labels = append(l.labels, string(text))
	}
}

func (l *lister) Number(key []byte, _ rosmsg.Kind, _ uint64) {
	if len(l.columns) <= maxExpanded {
		l.columns = append(l.columns, l.child(key))
	}
}

// walkJSON visits one value of a valid document. A null may be a number that is missing.
func (l *lister) walkJSON(d *json.Decoder, key []byte) {
	d.UseNumber()
	token, _ := d.Token()
	switch token := token.(type) {
	case string:
		if _, err := strconv.ParseFloat(strings.TrimSpace(token), 64); err != nil {
			l.Text(key, []byte(token))
			return
		}
	case json.Delim:
		l.Open(key, 0)
		for d.More() {
			var inner string
			if token == '{' {
				name, _ := d.Token()
				inner, _ = name.(string)
			}
			l.walkJSON(d, []byte(inner))
		}
		_, _ = d.Token()
		l.Close()
		return
	}
	l.Number(key, 0, 0)
}
