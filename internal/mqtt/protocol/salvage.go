package protocol

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strings"
)

// idKey finds an id in what is not quite JSON. Its group is a value in single quotes.
var idKey = regexp.MustCompile(`(?i)\bid["']?\s*:\s*(?:'([^']*)')?`)

// salvage returns what can be read of a malformed order: the text of its ops,
// without JSON's escapes, and its id or nil.
func salvage(payload []byte) (ops []byte, id json.RawMessage) {
	// Without its NULs, ASCII in UTF-16 or UTF-32 is plain ASCII.
	text := bytes.ReplaceAll(payload[:min(len(payload), MaxOrder)], []byte{0}, nil)
	text = text[max(0, bytes.IndexByte(text, '{')):]
	for _, value := range valuesOf(text, "op") {
		var op string
		_ = json.Unmarshal(value, &op) // what is no string adds nothing
		ops = append(ops, op+" "...)
	}
	id = findID(text)
	if len(id) > maxID {
		return ops, nil
	}
	return ops, id
}

// findID returns the last id of a JSON object, or else the first in text that only looks like one.
func findID(text []byte) json.RawMessage {
	ids := valuesOf(text, "id")
	if len(ids) > 0 {
		return ids[len(ids)-1]
	}
	if json.Valid(text) {
		return nil
	}
	at := idKey.FindSubmatchIndex(text)
	if at == nil {
		return nil
	}
	var id json.RawMessage
	matchEnd := at[1]
	quotedStart, quotedEnd := at[2], at[3]
	if quotedStart >= 0 {
		id, _ = json.Marshal(string(text[quotedStart:quotedEnd])) // a string cannot fail
		return id
	}
	_ = json.NewDecoder(bytes.NewReader(text[matchEnd:])).Decode(&id) // a failure leaves it nil
	return id
}

// valuesOf returns each value that a JSON object gives a key, in any case, up
// to the object's first mistake.
func valuesOf(object []byte, key string) []json.RawMessage {
	decoder := json.NewDecoder(bytes.NewReader(object))
	opening, err := decoder.Token()
	if err != nil || opening != json.Delim('{') {
		return nil
	}
	var values []json.RawMessage
	for {
		token, _ := decoder.Token() // a mistake gives no string
		name, isName := token.(string)
		if !isName {
			return values
		}
		var value json.RawMessage
		err = decoder.Decode(&value)
		if err != nil {
			return values
		}
		if strings.EqualFold(name, key) {
			values = append(values, value)
		}
	}
}

// says reports whether text holds a word in any case, in UTF-8, UTF-16 or UTF-32.
// The word is of lower-case ASCII letters, and its first does not recur.
func says(text []byte, word string) bool {
	const lowerCaseBit = 'a' - 'A'
	matched := 0
	for _, b := range text {
		switch {
		case b == 0:
		case b|lowerCaseBit == word[matched]:
			matched++
		case b|lowerCaseBit == word[0]:
			matched = 1
		default:
			matched = 0
		}
		if matched == len(word) {
			return true
		}
	}
	return false
}
