package sensors

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestAPathCrossesListsAndFindsKeysWithDots(t *testing.T) {
	const motors = `{"m": [{"name": "knee", "id": "k", "q": 1}, {"name": "toe", "id": "t"}, {"name": "hip", "id": "h", "q": 3}]}`
	for _, c := range []struct {
		field         Field
		payload, want string
	}{
		{Field{Path: "m.*.q", Size: 3}, motors, "[1 NaN 3]"},
		{Field{Path: "m[*].q", Names: hipKnee}, motors, "[3 1]"},
		{Field{Path: "m.*.q", Names: []string{"t", "h"}, NamesPath: "m.*.id"}, motors, "[NaN 3]"},
		{Field{Path: "m.*.other", Size: 2}, motors, "[NaN NaN]"},
		{Field{Path: "m.*.q", Names: hipKnee}, `{"name": ["knee", "hip"], "m": [{"q": 1}, {"q": 2}]}`, "[2 1]"},
		{Field{Path: "q", Names: hipKnee, NamesPath: "m.*.id"}, `{"q": [1, 2], "m": [{"id": "knee"}, {"id": "hip"}]}`, "[2 1]"},
		{Field{Path: "[*].q", Size: 2}, `[{"q": 1}, {"q": 2}]`, "[1 2]"},
		{Field{Path: "l.*.j.*.q", Size: 4}, `{"l": [null, {"j": [{"q": 3}, {"q": 4}]}]}`, "[NaN NaN 3 4]"},
		{Field{Path: "l.*.j.*.q", Names: hipKnee}, `{"l": [{"j": [{"name": "knee", "q": 3}]}, {}, {"j": [{"name": "hip", "q": 4}]}]}`, "[4 3]"},
		{Field{Path: "l.*.f", Size: 6}, `{"l": [{"f": [1, 2, 3]}, {"f": {"z": 6, "x": 4}}]}`, "[1 2 3 4 NaN 6]"},
		{Field{Path: "m.*.q", Size: 2}, `{"m": []}`, "[NaN NaN]"},
		{Field{Path: "m.*"}, `{"m": {"*": 7}}`, "[7]"},
		{Field{Path: "arm.elbow.pos"}, `{"arm": {"elbow": {}, "elbow.pos": 5}}`, "[5]"},
		{Field{Path: "a.b.c"}, `{"a.b.c": 1, "a": {"b": {"c": 2}}}`, "[2]"},
		{Field{Path: "a.b.*.c.0", Size: 2}, `{"a.b": [{"c.0": 1}, {"c": [2]}]}`, "[1 2]"},
		{Field{Name: "v", Size: 7}, `{"v": ["ON", "off", "Yes", "NO", "True", "open", "error 5"]}`, "[1 0 1 0 1 NaN NaN]"},
		{Field{Name: "v"}, `OFF`, "[0]"},
	} {
		reads(t, decoder(t, Encoding{}, c.field), c.payload, c.want)
	}
	refuses(t, decoder(t, Encoding{}, Field{Path: "m.*.q", Size: 2}), motors, "crosses a list of 3")
}

func TestAMissingValueIsExplained(t *testing.T) {
	for _, c := range []struct {
		field         Field
		payload, want string
	}{
		{Field{Path: "imu.gyr"}, `{"imu": {"gyro": 1, "a\n": 2}}`, `path "imu.gyr" matches nothing: in place of "gyr" the message has the keys "gyro", "a\n"`},
		{Field{Path: "m.q"}, `{"m": [{"q": 1}]}`, "a list of 1; cross it with *"},
		{Field{Path: "m.*.q", Size: 2}, `{"m": [{"q": 1}, {"pos": 2}]}`, `in place of "q" the message has the keys "pos"`},
		{Field{Name: "door"}, `{"door": "open"}`, `holds "open", which is no usable number`},
		{Field{Name: "v", Size: 2}, `{"v": [1, null]}`, "holds null"},
		{Field{Name: "v", Size: 3}, `{"v": {"x": 1, "y": 2}}`, `in place of "z" the message has the keys "x", "y"`},
		{Field{Name: "p", Names: hipKnee}, `{"p": [1], "name": ["toe"]}`, `nothing named "knee": the message has the names "toe"`},
		{Field{Path: "m.*.q", Names: hipKnee}, `{"m": [{"name": "knee", "q": "?"}]}`, `for "knee" holds "?"`},
		{Field{Name: "v"}, `{` + strings.Repeat(`"`+strings.Repeat("k", 999)+`": 0, `, 99) + `"z": 0}`, "and 92 more"},
	} {
		got := decoder(t, Encoding{}, c.field).Explain([]byte(c.payload), c.field.size()-1)
		if !strings.Contains(got, c.want) || len(got) > 400 {
			t.Errorf("%.80s gave %s; want %s", c.payload, got, c.want)
		}
	}
}

func explainsEachMissingValue(t *testing.T, d *Decoder, payload []byte) {
	values, _ := d.Decode(payload)
	for k, x := range slices.Clone(values) {
		why := d.Explain(payload, k)
		if (why != "") != math.IsNaN(x) || strings.ContainsAny(why, "\n\x1b") {
			t.Errorf("value %d is %v, and explained as %q", k, x, why)
		}
	}
}
