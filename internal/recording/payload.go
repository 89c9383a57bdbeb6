package recording

import (
	"bytes"
	"encoding/json"
	"strconv"
	"unicode/utf8"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/recording/mcap"
	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
	"github.com/surefoot-robotics/surefoot/sensors"
)

// topicFormat says where one topic's payloads go. PlotJuggler gives up on a whole
// file at the first message that it cannot parse. So only a payload that viewers can
// parse goes on the plain channel, and any other is wrapped.
type topicFormat struct {
	plain, wrapped mcap.Channel
	viewable       func(payload []byte) bool
}

// topicFormats finds each topic's format among the sensors of one header, and remembers it.
type topicFormats struct {
	sensors []control.Sensor
	router  *mqtt.Router // over the sensors
	known   map[string]topicFormat
}

func newTopicFormats(all []control.Sensor) *topicFormats {
	return &topicFormats{sensors: all, router: mqtt.NewRouter(control.Topics(all)), known: map[string]topicFormat{}}
}

// of follows the first sensor on a topic. One that has none is the trigger's, and is taken for JSON.
func (t *topicFormats) of(topic []byte) topicFormat {
	if format, ok := t.known[string(topic)]; ok {
		return format
	}
	name := string(topic)
	var encoding sensors.Encoding
	if matches := t.router.Match(name); len(matches) > 0 {
		encoding = t.sensors[matches[0]].Encoding
	}
	format := newTopicFormat(name, encoding)
	t.known[name] = format
	return format
}

func newTopicFormat(topic string, encoding sensors.Encoding) topicFormat {
	f := topicFormat{
		plain:    mcap.Channel{Topic: topic, Encoding: "json", Schema: sensorSchema, Kind: SensorKind},
		wrapped:  wrappedChannel(topic),
		viewable: isViewableJSON,
	}
	switch encoding.Format {
	case "", "json", "number":
	case "cdr":
		f.plain.Encoding = "cdr"
		f.plain.Schema, f.viewable = cdrFormat(encoding)
	default:
		f.viewable = neverViewable
	}
	return f
}

func neverViewable([]byte) bool { return false }

func cdrFormat(encoding sensors.Encoding) (mcap.Schema, func([]byte) bool) {
	message, err := rosmsg.Configured(encoding.Message, encoding.Messages, encoding.Definition)
	if err != nil {
		return mcap.Schema{}, neverViewable
	}
	schema := mcap.Schema{Name: message.FullName(), Encoding: "ros2msg", Definition: message.Schema()}
	decoder, err := sensors.NewDecoder(encoding, nil)
	if err != nil {
		return schema, neverViewable
	}
	return schema, func(payload []byte) bool {
		_, err := decoder.Decode(payload)
		return err == nil
	}
}

// isViewableJSON admits an object, a list or a number. Beyond the grammar,
// PlotJuggler's parser refuses bad UTF-8, half a surrogate pair and a number that
// overflows, and it recurses into each level.
func isViewableJSON(payload []byte) bool {
	if !json.Valid(payload) || !utf8.Valid(payload) {
		return false
	}
	rest := bytes.TrimSpace(payload)
	if rest[0] != '{' && rest[0] != '[' && !startsNumber(rest[0]) {
		return false
	}
	depth := 0
	for len(rest) > 0 {
		length := 1
		ok := true
		switch c := rest[0]; {
		case c == '"':
			length, ok = scanString(rest)
		case startsNumber(c):
			length, ok = scanNumber(rest)
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
		if !ok || depth > sensors.MaxDepth {
			return false
		}
		rest = rest[length:]
	}
	return true
}

func startsNumber(c byte) bool { return c == '-' || ('0' <= c && c <= '9') }

// scanString takes valid JSON from an opening quote. It refuses every escaped surrogate, paired or not.
func scanString(text []byte) (length int, ok bool) {
	i := 1
	for text[i] != '"' {
		if text[i] == '\\' {
			i++
			const lowerCase = 0x20
			isSurrogate := text[i] == 'u' && text[i+1]|lowerCase == 'd' && text[i+2] >= '8' // D800 to DFFF
			if isSurrogate {
				return 0, false
			}
		}
		i++
	}
	return i + 1, true
}

// scanNumber takes valid JSON from the start of a number. It refuses one that overflows a float64.
func scanNumber(text []byte) (length int, ok bool) {
	const safeDigits = 300 // without an exponent, so few cannot overflow
	exponent := false
	for ; length < len(text); length++ {
		c := text[length]
		if c == 'e' || c == 'E' {
			exponent = true
		} else if !startsNumber(c) && c != '.' && c != '+' {
			break
		}
	}
	if !exponent && length <= safeDigits {
		return length, true
	}
	_, err := strconv.ParseFloat(string(text[:length]), 64)
	return length, err == nil
}
