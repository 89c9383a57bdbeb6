package sensors

import (
	"fmt"
	"math"
	"testing"
	"time"
)

func TestADateAndTimeIsAStamp(t *testing.T) {
	// date -u -d 2026-01-05T10:00:01Z +%s
	want := fmt.Sprint([]float64{1767607201.25})
	json := decoder(t, Encoding{}, Field{Path: "t", Stamp: true})
	csv := decoder(t, Encoding{Format: "csv", Delimiter: ";"}, Field{Path: "0", Stamp: true})
	for _, text := range []string{
		"2026-01-05T10:00:01.25Z", "2026-01-05 10:00:01,250", "2026-01-05t11:30:01.2500000000001+01:30",
		"20260105T020001.25-0800", "2026-01-06T00:00:01.25+14",
	} {
		reads(t, json, `{"t": "`+text+`"}`, want)
		reads(t, csv, text, want)
	}
	for _, text := range []string{"2026-02-30T10:00:01Z", "2026-01-05T24:00:01Z", "2026-01-05T10:00:01.Z", "2026-01-05T10:00:01ZZ"} {
		reads(t, json, `{"t": "`+text+`"}`, "[NaN]")
	}
	reads(t, decoder(t, Encoding{}, Field{Path: "t", Stamp: true, StampUnit: 1e-3}), `{"t": "1970-01-01T00:00:02Z"}`, "[2000]")
}

func FuzzDateTime(f *testing.F) {
	f.Add("2024-02-29T23:59:59.123456789-07:00")
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := parseDateTime([]byte(text))
		want, err := time.Parse(time.RFC3339Nano, text)
		_, zone := want.Zone()
		// The time package is lax about widths and zones.
		if err != nil || want.Format(time.RFC3339Nano) != text || max(zone, -zone) >= 24*3600 {
			return
		}
		if !ok || math.Abs(got-float64(want.Unix())-float64(want.Nanosecond())/1e9) > 1e-4 {
			t.Errorf("got %f, %v; want %v", got, ok, want)
		}
	})
}
