package protocol

import (
	"encoding/hex"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

var commandFormats = []string{"json", "csv", "binary"}

func codec(t testing.TB, format string) (func(*Command, []byte) []byte, func([]byte) (Command, error)) {
	t.Helper()
	encode, err := CommandEncoder(format)
	if err != nil {
		t.Fatal(err)
	}
	parse, err := CommandParser(format)
	if err != nil {
		t.Fatal(err)
	}
	return encode, parse
}

func TestCommandsAreWrittenAsDocumentedWithoutAllocating(t *testing.T) {
	// Python: struct.pack("<2sBBIQd16sI2f", b"SF", 1, 1, 60, 7, 1.5, b"AB", 2, 0.25, -1e-7)
	packed, _ := hex.DecodeString("534601013c0000000700000000000000000000000000f83f41420000000000000000000000000000020000000000803e95bfd6b3")
	c := Command{Boot: "AB", Seq: 7, Time: 1.5, TTL: 60, State: "active", Action: []float32{0.25, -1e-7}}
	for format, want := range map[string]string{
		"":       `{"boot":"AB","seq":7,"time":1.5,"ttl_ms":60,"state":"active","action":[0.25,-1e-07]}`,
		"csv":    "AB,7,1.5,60,active,0.25,-0.0000001\n",
		"binary": string(packed),
	} {
		encode, _ := codec(t, format)
		b := encode(&c, nil)
		if n := testing.AllocsPerRun(10, func() { b = encode(&c, b[:0]) }); n != 0 || string(b) != want {
			t.Errorf("%s: got %q in %v allocations, want %q", format, b, n, want)
		}
	}
}

// A driver that knows nothing of gains reads what comes before them, and must find no action in a damping command.
func TestGainsFollowWhatAnOlderDriverReads(t *testing.T) {
	// Python: struct.pack("<I2f", 1, 0, 3)
	packed, _ := hex.DecodeString("010000000000000000004040")
	for format, want := range map[string]string{"json": `,"kp":[0],"kd":[3]}`, "csv": "kp,0\nkd,3\n", "binary": string(packed)} {
		for _, action := range [][]float32{nil, {0.5}} {
			encode, _ := codec(t, format)
			c := Command{Boot: "AB", State: "fault", Action: action}
			plain := strings.TrimSuffix(string(encode(&c, nil)), "}")
			c.Kp, c.Kd = []float32{0}, []float32{3}
			b := encode(&c, nil)
			if n := testing.AllocsPerRun(10, func() { b = encode(&c, b[:0]) }); n != 0 || string(b) != plain+want {
				t.Errorf("%s: got %q in %v allocations, want %q", format, b, n, plain+want)
			}
		}
	}
}

func TestEveryFormatCarriesAWholeCommandOrARelease(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		want := Command{
			Boot: rapid.StringMatching(`[A-Z2-7]{1,16}`).Draw(r, "boot"), Seq: rapid.Uint64().Draw(r, "seq"),
			Time: rapid.Float64Range(0, 4e9).Draw(r, "time"), TTL: rapid.Int64Range(20, 3*3600e3).Draw(r, "ttl"),
			State: rapid.SampledFrom([]string{"standby", "active", "fault", "estop", "standing"}).Draw(r, "state"),
		}
		motors := rapid.IntRange(1, 5).Draw(r, "motors")
		values := rapid.SliceOfN(rapid.Float32(), motors, motors)
		if rapid.Bool().Draw(r, "driven") {
			want.Action = values.Draw(r, "action")
		}
		if rapid.Bool().Draw(r, "gains") {
			want.Kp, want.Kd = values.Draw(r, "kp"), values.Draw(r, "kd")
		}
		if want.Action != nil && rapid.Bool().Draw(r, "planned") {
			want.PeriodMS = rapid.SampledFrom([]float64{0.5, 10}).Draw(r, "period")
			want.Plan = rapid.SliceOfN(values, 1, MaxPlanRows).Draw(r, "plan")
		}
		for _, format := range commandFormats {
			encode, parse := codec(t, format)
			if got, err := parse(encode(&want, nil)); err != nil || !reflect.DeepEqual(got, want) {
				r.Fatalf("%s gave %+v, %v", format, got, err)
			}
		}
	})
}

func TestACommandInAnotherFormatIsRefused(t *testing.T) {
	for _, written := range commandFormats {
		encode, _ := codec(t, written)
		for _, read := range commandFormats {
			_, parse := codec(t, read)
			_, err := parse(encode(&Command{Boot: "B", State: "active", Action: []float32{1}}, nil))
			if read != written && (err == nil || !strings.Contains(err.Error(), "not a "+read)) {
				t.Errorf("%s read as %s gave %v", written, read, err)
			}
		}
	}
	if _, err := CommandEncoder("xml"); err == nil {
		t.Error("xml was accepted")
	}
}

func FuzzCommand(f *testing.F) {
	for i, format := range commandFormats {
		encode, _ := codec(f, format)
		f.Add(uint8(i), encode(&Command{Boot: "B", State: "fault", Action: []float32{1, 2}}, nil))
		f.Add(uint8(i), encode(planned(2), nil))
	}
	f.Fuzz(func(t *testing.T, i uint8, payload []byte) {
		_, parse := codec(t, commandFormats[int(i)%len(commandFormats)])
		c, _ := parse(payload)
		if len(c.Action)*(1+len(c.Plan)) > len(payload) {
			t.Errorf("%d values and %d rows from %d bytes", len(c.Action), len(c.Plan), len(payload))
		}
		if len(c.ActionAt(time.Hour)) != len(c.Action) || c.PlanLength() > MaxPlan+time.Millisecond {
			t.Errorf("it took the plan of %+v", c)
		}
	})
}
