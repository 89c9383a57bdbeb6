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

// parseNumber reads a number, a boolean or a word for "missing". Anything else
// gives NaN and false.
func parseNumber(text []byte) (float64, bool) {
	text = bytes.TrimSpace(text)
	// ParseFloat allocates its errors, so words stop here.
	if n := len(text); n == 0 || text[n-1] > '9' || text[n-1] < '.' {
		switch {
		case bytes.EqualFold(text, []byte("true")):
			return 1, true
		case bytes.EqualFold(text, []byte("false")):
			return 0, true
		}
		return math.NaN(), isMissingWord(text)
	}
	x, err := strconv.ParseFloat(unsafe.String(&text[0], len(text)), 64)
	if err != nil {
		return math.NaN(), errors.Is(err, strconv.ErrRange)
	}
	return x, true
}
