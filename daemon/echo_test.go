package daemon

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestEchoesOverMQTTSetTheLatencyAndTheTimeToLive(t *testing.T) {
	w := newWorld(t, simulated)
	w.cfg.Action.Latency, w.cfg.Action.Echo, w.cfg.Action.Plan = "auto", "bot/applied", 10*time.Millisecond
	w.start("standby")
	w.Send("bot/left/x", "1.5")
	if ack := w.order(`{"op": "arm"}`, false); !strings.Contains(ack.Reason, "has not echoed") {
		t.Errorf("got %+v", ack)
	}
	const delay = 3
	tick := func() protocol.Command {
		w.Send("bot/clock", "")
		c := rig.Await[protocol.Command](w.Client, commands, nil)
		if c.Seq > delay {
			w.Send("bot/applied", fmt.Sprintf(`{"seq": %d}`, c.Seq-delay))
		}
		return c
	}
	for range 20 {
		tick()
	}
	w.arm()
	c := tick()
	if fmt.Sprint(c.Action, c.Plan) != "[3] [[3] [3]]" || c.PeriodMS != 5 || c.TTL != 20+15+10 {
		t.Errorf("got %+v", c)
	}
	link := rig.Await(w.Client, statuses, func(s status) bool { return s.Link.Plan > 0 }).Link
	if *link.RoundTrip != 0.015 || link.Latency != 0.015 || link.Plan != 0.01 {
		t.Errorf("got %+v, with a round trip of %v", link, *link.RoundTrip)
	}

	w.Send("bot/applied", "42")
	rig.Await(w.Client, statuses, func(s status) bool {
		return slices.ContainsFunc(s.Warnings, func(text string) bool { return strings.Contains(text, "bot/applied has a bad message") })
	})
}

func TestAnEchoNeedsATopicOfItsOwn(t *testing.T) {
	for topic, want := range map[string]string{
		"bot/#":                "wildcard",
		"bot/left/x":           `"bot/+/x" covers it`,
		"bot/clock":            `"bot/clock" covers it`,
		"bot/command":          "the daemon's own topic",
		"surefoot/bot/control": "the daemon's own topic",
		"surefoot/bot/ack":     "covers it",
	} {
		file := strings.Replace(fmt.Sprintf(robotFile, simulated), "safe: -1", fmt.Sprintf("safe: -1, echo: %q", topic), 1)
		_, err := LoadConfig(writeRobot(t, file))
		rig.Refused(t, err, ":9: action.echo", want)
	}
}
