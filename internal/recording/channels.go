package recording

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/surefoot-robotics/surefoot/internal/recording/mcap"
)

// Every channel has a schema, since PlotJuggler and Lichtblick pass over one that
// has none, or fail. Lichtblick also wants an object with properties, and a type for
// an array's items.
type (
	properties map[string]property
	property   struct {
		Type            string    `json:"type"`
		Items           *property `json:"items,omitempty"`
		ContentEncoding string    `json:"contentEncoding,omitempty"`
	}
)

var (
	aNumber  = property{Type: "number"}
	aBoolean = property{Type: "boolean"}
	aString  = property{Type: "string"}

	headerChannel  = ownChannel(HeaderKind, properties{"version": aNumber, "boot": aString, "gap": aBoolean})
	orderChannel   = ownChannel(OrderKind, properties{"op": aString, "ok": aBoolean, "reason": aString, "policy": aString})
	tripChannel    = ownChannel(TripKind, properties{"reason": aString})
	doubtsChannel  = ownChannel(DoubtsKind, properties{"doubts": arrayOf(aString)})
	commandChannel = ownChannel(CommandKind, properties{
		"seq": aNumber, "tick": aBoolean, "state": aString,
		"action": arrayOf(aNumber), "kp": arrayOf(aNumber), "kd": arrayOf(aNumber),
		"plan_rows": aNumber, "plan_crc": aNumber,
	})

	sensorSchema  = jsonSchema(SensorKind, properties{})
	wrappedSchema = jsonSchema(WrappedKind, properties{"payload": {Type: "string", ContentEncoding: "base64"}})
)

func arrayOf(item property) property { return property{Type: "array", Items: &item} }

func jsonSchema(kind string, p properties) mcap.Schema {
	definition := toJSON(map[string]any{"type": "object", "properties": p})
	return mcap.Schema{Name: "/surefoot/" + kind, Encoding: "jsonschema", Definition: string(definition)}
}

func ownChannel(kind string, p properties) mcap.Channel {
	return mcap.Channel{Topic: "/surefoot/" + kind, Encoding: "json", Schema: jsonSchema(kind, p), Kind: kind}
}

func wrappedChannel(topic string) mcap.Channel {
	return mcap.Channel{Topic: WrappedPrefix + topic, Encoding: "json", Schema: wrappedSchema, Kind: WrappedKind}
}

// toJSON marshals what holds nothing that JSON cannot.
func toJSON(value any) []byte {
	data, _ := json.Marshal(value)
	return data
}

// estimateFormat writes each value's mean under its label, and then each one's std.
type estimateFormat struct {
	channel mcap.Channel
	keys    []string // as JSON, with their colons
}

func newEstimateFormat(labels []string) estimateFormat {
	var keys []string
	p := properties{}
	for _, suffix := range []string{"", "_std"} {
		for _, label := range labels {
			keys = append(keys, string(toJSON(label+suffix))+":")
			p[label+suffix] = aNumber
		}
	}
	return estimateFormat{channel: ownChannel(EstimateKind, p), keys: keys}
}

// append takes a float32 for each key, and leaves out those that are not finite.
func (f estimateFormat) append(to, floats []byte) []byte {
	to = append(to, '{')
	separator := ""
	for i, key := range f.keys {
		x := float64(math.Float32frombits(le.Uint32(floats[4*i:])))
		if math.IsNaN(x) || math.IsInf(x, 0) {
			continue
		}
		to = append(to, separator...)
		to = append(to, key...)
		to = strconv.AppendFloat(to, x, 'g', -1, 32)
		separator = ","
	}
	return append(to, '}')
}
