package sensors

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"unsafe"
)

// trimText drops a byte order mark, and the terminator that firmware in C often
// sends with its string.
func trimText(payload []byte) []byte {
	return bytes.TrimRight(bytes.TrimPrefix(payload, []byte("\ufeff")), "\x00")
}

// missingWords are what robots print for no reading, with or without a sign.
var missingWords = [...]string{"", "null", "nan", "inf", "infinity", "ovf", "none", "na", "n/a"}

func isMissingWord(text []byte) bool {
	text = bytes.TrimLeft(text, "+-")
	for _, word := range missingWords {
		if bytes.EqualFold(text, []byte(word)) {
			return true
		}
	}
	return false
}

// truthWords are those that mean one thing everywhere. "open" and "closed" do
// not: a closed switch is on, and a closed valve is off.
var truthWords = [...]struct {
	word  string
	value float64
}{{"true", 1}, {"false", 0}, {"on", 1}, {"off", 0}, {"yes", 1}, {"no", 0}}

func parseWord(text []byte) (float64, bool) {
	for _, truth := range truthWords {
		if bytes.EqualFold(text, []byte(truth.word)) {
			return truth.value, true
		}
	}
	return math.NaN(), isMissingWord(text)
}

// parseNumber reads a number, a word for true or false, or a word for "missing".
// Anything else gives NaN and false.
func parseNumber(text []byte) (float64, bool) {
	text = bytes.TrimSpace(text)
	// ParseFloat allocates its errors, so words stop here.
	n := len(text)
	if n == 0 || text[0] > '9' || text[n-1] > '9' || text[n-1] < '.' {
		return parseWord(text)
	}
	x, err := strconv.ParseFloat(unsafe.String(&text[0], len(text)), 64)
	if err != nil {
		return math.NaN(), errors.Is(err, strconv.ErrRange)
	}
	return x, true
}
