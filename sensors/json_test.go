package sensors

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestValuesAreFoundAsRobotsSendThem(t *testing.T) {
	three, joints := Field{Name: "v", Size: 3}, Field{Path: "position", Names: []string{"hip", "knée"}}
	for _, c := range []struct {
		field         Field
		payload, want string
	}{
		{three, `{"v": [1, -2.5e1, 0]}`, "[1 -25 0]"},
		{three, `{"v": [null, NaN, 3]}`, "[NaN NaN 3]"},
		{three, `{"v": [-Infinity, 1e39, "n/a"]}`, "[NaN NaN NaN]"},
		{three, `{"v": [Infinity, ovf, "offline"]}`, "[NaN NaN NaN]"},
		{three, `{"v": ["1.5", true, false]}`, "[1.5 1 0]"},
		{three, `{"v": {"z": 3, "x": 1}}`, "[1 NaN 3]"},
		{three, `{"v": []}`, "[NaN NaN NaN]"},
		{three, `{"v": null}`, "[NaN NaN NaN]"},
		{three, `{"other": {"v": [1, 2, 3]}}`, "[NaN NaN NaN]"},
		{three, "\ufeff[1,2,3]\r\n\x00", "[1 2 3]"},
		{Field{Name: "t"}, `21.5`, "[21.5]"},
		{Field{Path: "legs[1].knee"}, `{"legs": [{"knee": 1}, {"x": [[]], "knee": 2}]}`, "[2]"},
		{Field{Path: "legs.1"}, `{"legs": [4, 5]}`, "[5]"},
		{joints, `{"name": ["kn\u00e9e", "toe", "hip"], "position": [1, 2, 3]}`, "[3 1]"},
		{joints, `{"name": ["hip"], "position": [7]}`, "[7 NaN]"},
		{joints, `{"position": {"knée": 1, "hip": 2}}`, "[2 1]"},
		{joints, `{"name": ["hip", "knée"], "position": []}`, "[NaN NaN]"},
		{stamp, `{"header": {"stamp": {"sec": 12, "nanosec": 500000000}}}`, "[12.5]"},
		{stamp, `{"header": {"stamp": {"secs": 12, "nsecs": 250000000}}}`, "[12.25]"},
		{stamp, `{"header": {"stamp": {"sec": 0, "nanosec": 0}}}`, "[NaN]"},
		{stamp, `{"header": {"stamp": 4294967295}}`, "[4.294967295e+09]"},
	} {
		reads(t, decoder(t, Encoding{}, c.field), c.payload, c.want)
	}
}

func TestABadPayloadIsRefusedWithItsCause(t *testing.T) {
	d := decoder(t, Encoding{}, Field{Name: "v", Size: 4})
	for payload, want := range map[string]string{
		"":                                "expected a value at byte 0",
		`{"v": [1, 2`:                     "expected a comma",
		`{"v": [1, 2, 3, 4]} x`:           "the end of the message",
		`{"v": "\`:                        "a closing quote",
		`{"v": 1}`:                        "v: is one number, but the channel has 4",
		`{"v": [1, 2]}`:                   "v: has 2 values, but the channel has 4",
		`{"v": [1, 2, 3, [4]]}`:           "where a number should be",
		`{"v": {"x": 0, "w": 1}}`:         "list its keys under names",
		strings.Repeat("[", 5000):         "nests deeper",
		strings.Repeat(" ", MaxPayload+1): "over the limit",
	} {
		_, err := d.Decode([]byte(payload))
		rig.Refused(t, err, want)
	}
}

func TestANumberBeyondFloat64IsMissing(t *testing.T) {
	got, err := decoder(t, Encoding{}, Field{Size: 2}).Decode([]byte("[1e999, 2]"))
	if err != nil || fmt.Sprint(got) != "[NaN 2]" {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestWhateverEncodingJSONWritesIsReadBack(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		key := rapid.StringN(1, 12, -1).Draw(r, "key")
		want := rapid.SliceOfN(rapid.Float64Range(-1e30, 1e30), 1, 8).Draw(r, "values")
		payload, _ := json.MarshalIndent(map[string]any{key: want, key + "x": rapid.String().Draw(r, "other")}, "", "\t")
		got, err := decoder(t, Encoding{}, Field{Name: key, Size: len(want)}).Decode(payload)
		if err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
			r.Fatalf("%s gave %v, %v", payload, got, err)
		}
	})
}

func FuzzJSON(f *testing.F) {
	f.Add([]byte(`{"a": [{"b": [1, NaN]}], "name": ["\ud83d\ude00\n"], "p": [2]}`))
	f.Add([]byte(`{"m": [{"q.r": [1, "ON"], "name": "x", "v": 1}, {}], "header.stamp": "2026-01-05T10:00:01.5+01:00"}`))
	d := decoder(f, Encoding{}, Field{Path: "a.0.b", Size: 2}, Field{Path: "p", Names: []string{"x"}},
		Field{Path: "m.*.q.r.*", Size: 4}, Field{Path: "m.*.v", Names: []string{"x", "y"}}, stamp)
	f.Fuzz(func(t *testing.T, payload []byte) {
		values, err := d.Decode(payload)
		if err != nil && json.Valid(payload) && strings.HasPrefix(err.Error(), "not JSON") {
			t.Errorf("valid JSON was refused: %v", err)
		}
		for _, x := range values {
			if math.IsInf(x, 0) {
				t.Errorf("got %v", values)
			}
		}
		explainsEachMissingValue(t, d, payload)
	})
}

func TestWideMessagesAreReadLikeNarrowOnesWithoutAllocating(t *testing.T) {
	const n = 3 * wide
	var members, items []string
	for i := range n {
		members = append(members, fmt.Sprintf(`"k%d": %d`, i, i))
		items = append(items, fmt.Sprintf(`{"q": %d}`, 100+i))
	}
	payload := fmt.Sprintf(`{%s, "k5": -1, "motors": [%s]}`, strings.Join(members, ","), strings.Join(items, ","))
	d := decoder(t, Encoding{}, Field{Name: "k90"}, Field{Name: "k5"}, Field{Name: "absent"}, Field{Path: "motors.80.q"}, Field{Path: "motors.96.q"})
	reads(t, d, payload, "[90 5 NaN 180 NaN]")
	data := []byte(payload)
	if allocations := testing.AllocsPerRun(20, func() { _, _ = d.Decode(data) }); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
