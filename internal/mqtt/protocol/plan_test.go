package protocol

import (
	"encoding/hex"
	"errors"
	"strings"
	"testing"
	"time"
)

// planned returns a command of one motor, whose action is 0 and whose rows of 20 ms count from 1.
func planned(rows int) *Command {
	c := &Command{Boot: "AB", State: "active", Action: []float32{0}, PeriodMS: 20}
	for row := range rows {
		c.Plan = append(c.Plan, []float32{float32(row + 1)})
	}
	return c
}

func TestAPlanFollowsWhatAnOlderDriverReads(t *testing.T) {
	// Python: struct.pack("<IIf2f", 0, 2, 20, 1, 2)
	packed, _ := hex.DecodeString("00000000020000000000a0410000803f00000040")
	for format, want := range map[string]string{
		"json":   `,"period_ms":20,"plan":[[1],[2]]}`,
		"csv":    "period_ms,20\nplan,1\nplan,2\n",
		"binary": string(packed),
	} {
		encode, _ := codec(t, format)
		want = strings.TrimSuffix(string(encode(planned(0), nil)), "}") + want
		c := planned(2)
		b := encode(c, nil)
		allocations := testing.AllocsPerRun(10, func() { b = encode(c, b[:0]) })
		if allocations != 0 || string(b) != want {
			t.Errorf("%s: got %q in %v allocations, want %q", format, b, allocations, want)
		}
	}
}

func TestAMalformedPlanIsRefusedInEveryFormat(t *testing.T) {
	for name, spoil := range map[string]func(*Command){
		"a wide row":        func(c *Command) { c.Plan[1] = []float32{1, 2} },
		"no action":         func(c *Command) { c.Action = nil },
		"no period":         func(c *Command) { c.PeriodMS = 0 },
		"too short to time": func(c *Command) { c.PeriodMS = 1e-9 },
		"too long":          func(c *Command) { c.PeriodMS = 1001 },
		"too many rows":     func(c *Command) { c.Plan, c.PeriodMS = planned(MaxPlanRows+1).Plan, 1 },
	} {
		for _, format := range commandFormats {
			encode, parse := codec(t, format)
			c := planned(2)
			spoil(c)
			if _, err := parse(encode(c, nil)); !errors.Is(err, ErrBadPlan) {
				t.Errorf("%s in %s gave %v", name, format, err)
			}
		}
	}
}

func TestTheLongestPlanSurvivesTheRoundingOfItsPeriod(t *testing.T) {
	encode, parse := codec(t, "binary")
	c := planned(60)
	c.PeriodMS = 33.333333 // which a float32 rounds up
	if _, err := parse(encode(c, nil)); err != nil {
		t.Error(err)
	}
}

func TestLatenessIsMeasuredFromTheUsualTransit(t *testing.T) {
	const ms = time.Millisecond
	var transit Transit
	sent := time.Unix(1_700_000_000, 0)
	offset := time.Hour // of the driver's clock
	// send has so many commands take as long each, and checks the last.
	send := func(what string, commands int, delay, want time.Duration) {
		t.Helper()
		var got time.Duration
		for range commands {
			sent = sent.Add(20 * ms)
			c := planned(1)
			c.Time = Seconds(sent)
			got = transit.Lateness(sent.Add(offset+delay), c)
		}
		if got != want {
			t.Errorf("%s: got %v, want %v", what, got, want)
		}
	}
	step := func(by time.Duration) {
		sent = sent.Add(by)
		offset -= by
	}
	send("a steady link", 200, 30*ms, 0)
	for late := 1900 * ms; late >= 0; late -= 20 * ms {
		send("a backlog", 1, 30*ms+late, late)
	}
	step(-300 * ms)
	send("a late command after a step back", 1, 45*ms, 15*ms)
	step(time.Minute)
	send("a step forward", 1, 30*ms, 0)
	send("a link that has just slowed", 50, 90*ms, 60*ms)
	send("a link that stays slow", 60, 90*ms, 0)
}
