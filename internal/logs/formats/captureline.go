package formats

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"strings"
	"time"
)

// captureMessage is what mosquitto_sub printed of a message.
type captureMessage struct {
	time           int64 // nanoseconds
	topic, payload []byte
}

// parseCaptureText reads a line of -F '%U %t %p', or of '%I %t %p'. The topic ends at its first space.
func parseCaptureText(line []byte) (m captureMessage, ok bool) {
	stamp, rest, _ := bytes.Cut(line, []byte(" "))
	m.topic, m.payload, _ = bytes.Cut(rest, []byte(" "))
	m.time, ok = parseCaptureTime(stamp)
	return m, ok && len(m.topic) > 0
}

// parseCaptureJSON reads a line of -F %j, whose payload is a string, or of %J, whose payload is any JSON.
func parseCaptureJSON(line []byte) (captureMessage, error) {
	var fields struct {
		Tst, Payload json.RawMessage
		Topic        string
	}
	if err := json.Unmarshal(line, &fields); err != nil {
		return captureMessage{}, err
	}
	at, timed := parseCaptureTime(bytes.Trim(fields.Tst, `"`))
	if !timed || fields.Topic == "" {
		return captureMessage{}, errors.New("it lacks a topic, or a time in tst")
	}
	m := captureMessage{time: at, topic: []byte(fields.Topic), payload: fields.Payload}
	var text string
	if err := json.Unmarshal(fields.Payload, &text); err == nil { // null decodes too, as no payload
		m.payload = []byte(text)
	}
	return m, nil
}

func parseCaptureTime(stamp []byte) (int64, bool) {
	const date = len("2006-01-02")
	if len(stamp) > date && stamp[date] == 'T' {
		return parseCaptureDate(string(stamp))
	}
	// A robot with no clock starts in 1970, but %U always has nine decimals.
	whole, decimals, _ := bytes.Cut(stamp, []byte("."))
	if len(whole) == 0 || len(whole) > 10 || len(decimals) > 9 || len(whole) < 9 && len(decimals) < 9 {
		return 0, false
	}
	seconds, wholeOK := parseCaptureDigits(whole)
	nanoseconds, decimalsOK := parseCaptureDigits(decimals)
	for range 9 - len(decimals) {
		nanoseconds *= 10
	}
	return seconds*1e9 + nanoseconds, wholeOK && decimalsOK && seconds < math.MaxInt64/int64(time.Second)
}

func parseCaptureDigits(digits []byte) (n int64, ok bool) {
	for _, c := range digits {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = 10*n + int64(c-'0')
	}
	return n, true
}

func parseCaptureDate(stamp string) (int64, bool) {
	// Mosquitto 2.0 writes a Z between a local time and its zone.
	stamp = strings.Replace(stamp, "Z+", "+", 1)
	stamp = strings.Replace(stamp, "Z-", "-", 1)
	for _, layout := range [...]string{"2006-01-02T15:04:05Z0700", time.RFC3339} {
		t, err := time.Parse(layout, stamp)
		if err == nil {
			return t.UnixNano(), time.Unix(0, t.UnixNano()).Equal(t)
		}
	}
	return 0, false
}
