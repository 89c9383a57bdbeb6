package recording

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/sensors"
)

var viewableJSON = map[string]bool{
	`{"x": [1, -2.5e-3, true, null], "name": "\u00e9 \" \\ud800 1e999"}`: true,
	` [1, 2] `:               true,
	`-1.5`:                   true,
	``:                       false,
	`null`:                   false,
	`{"x": NaN}`:             false,
	`{"x": 1e999}`:           false,
	`{"x": "\uD800"}`:        false,
	"{\"\xff\": 1}":          false,
	"{\"x\": 1}\x00":         false,
	strings.Repeat("9", 400): false,
	strings.Repeat("[", 99) + strings.Repeat("]", 99): false,
}

func TestOnlyJSONThatAStrictParserTakesIsLeftUnwrapped(t *testing.T) {
	for payload, want := range viewableJSON {
		if isViewableJSON([]byte(payload)) != want {
			t.Errorf("%q: want %v", payload, want)
		}
	}
}

func FuzzViewableJSON(f *testing.F) {
	for payload := range viewableJSON {
		f.Add([]byte(payload))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		if !isViewableJSON(payload) {
			return
		}
		var value any
		rig.Must(t, json.Unmarshal(payload, &value))
	})
}

func formatOf(encoding sensors.Encoding) topicFormat {
	return newTopicFormats([]control.Sensor{{Topic: "leg/+", Encoding: encoding}}).of([]byte("leg/1"))
}

func TestFormatsThatViewersLackAreWrappedEvenIfTheyLookLikeJSON(t *testing.T) {
	for _, format := range []string{"csv", "binary", "msgpack"} {
		if formatOf(sensors.Encoding{Format: format}).viewable([]byte("1234")) {
			t.Errorf("%s is not wrapped", format)
		}
	}
}

// cdrSize walks a payload by a ros2msg definition, and returns where the type ends.
func cdrSize(types map[string][]string, name string, payload []byte, at int) int {
	take := func(size int) []byte {
		at += -at & (size - 1)
		at += size
		return payload[at-size:]
	}
	element, length, isArray := strings.Cut(name, "[")
	switch {
	case isArray:
		count := map[string]uint32{"9]": 9, "36]": 36}[length]
		if length == "]" {
			count = le.Uint32(take(4))
		}
		for range count {
			at = cdrSize(types, element, payload, at)
		}
	case name == "string":
		size := int(le.Uint32(take(4)))
		at += size
	case name == "float64":
		take(8)
	case name == "int32" || name == "uint32":
		take(4)
	}
	for _, field := range types[name] {
		at = cdrSize(types, field, payload, at)
	}
	return at
}

func TestEachROSSchemaSpansAMessageThatAnotherLibraryWrote(t *testing.T) {
	data, err := os.ReadFile("../../sensors/testdata/cdr.json")
	rig.Must(t, err)
	var samples map[string][2][]byte
	rig.Must(t, json.Unmarshal(data, &samples))
	for _, c := range []struct{ sample, message, schema string }{
		{"imu", "sensor_msgs/msg/Imu", "sensor_msgs/msg/Imu"},
		{"efforts", "sensor_msgs/JointState", "sensor_msgs/msg/JointState"},
		{"odometry", "Odometry", "nav_msgs/msg/Odometry"},
		{"twist", "Twist", "geometry_msgs/msg/Twist"},
		{"stamped", "TwistStamped", "geometry_msgs/msg/TwistStamped"},
	} {
		f := formatOf(sensors.Encoding{Format: "cdr", Message: c.message})
		types, name := map[string][]string{}, "root"
		for line := range strings.Lines(f.plain.Schema.Definition) {
			switch words := strings.Fields(line); {
			case words[0] == "MSG:":
				name = words[1]
			case len(words) == 2:
				types[name] = append(types[name], words[0])
			}
		}
		both := samples[c.sample]
		payload := both[slices.IndexFunc(both[:], func(p []byte) bool { return p[1] == 1 })] // little-endian
		const encapsulation = 4
		if size := encapsulation + cdrSize(types, "root", payload[encapsulation:], 0); size != len(payload) {
			t.Errorf("the schema of %s spans %d bytes of %d", c.message, size, len(payload))
		}
		if f.plain.Schema.Name != c.schema || f.plain.Schema.Encoding != "ros2msg" || !f.viewable(payload) || f.viewable(payload[:20]) {
			t.Errorf("%s has %+v", c.message, f.plain)
		}
	}
}
