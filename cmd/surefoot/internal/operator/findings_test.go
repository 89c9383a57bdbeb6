package operator

import (
	"fmt"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func probedRobot(t *testing.T, simulated bool) *evidence {
	cfg := daemon.Config{Name: "bot"}
	cfg.Action.Topic = "command"
	cfg.Loop = control.Loop{Trigger: "tick", Simulated: simulated}
	cfg.Sensors = []control.Sensor{
		{Topic: "$share/g/imu", Channels: []control.Channel{{}}},
		{Topic: "stick", Channels: []control.Channel{{Channel: belief.Channel{Setpoint: true}}}},
	}
	e, err := newEvidence(cfg)
	rig.Must(t, err)
	return e
}

func message(topic, payload string) mqtt.Message {
	return mqtt.Message{Topic: topic, Payload: []byte(payload)}
}

func counts(triggers, imu, badIMU int) mqtt.Message {
	return message("surefoot/bot/status", fmt.Sprintf(`{"state": "standby", "boot": "B", "seq": %d, "triggers": %[1]d, "sensors": [
		{"topic": "$share/g/imu", "messages": %d, "bad": %d, "error": "no such path"}, {"topic": "stick", "messages": 4}]}`, triggers, imu, badIMU))
}

func TestFindingsFollowFromWhatWasHeard(t *testing.T) {
	command := message("command", `{"boot": "B", "state": "standby"}`)
	retained := command
	retained.Retained = true
	first, grown := counts(5, 5, 0), counts(6, 6, 0)
	for name, c := range map[string]struct {
		simulated  bool
		heard      []mqtt.Message
		results    string // of the command, the IMU, the stick and the trigger
		says       string
		conclusive bool
	}{
		"all is well":           {false, []mqtt.Message{first, command, grown}, "ok ok skipped ok", "setpoints", true},
		"one status":            {false, []mqtt.Message{first, command}, "ok failed skipped failed", "more time", false},
		"no status":             {false, []mqtt.Message{command}, "ok skipped skipped skipped", "probably the broker's ACL", false},
		"the trigger is unread": {false, []mqtt.Message{first, command, message("tick", ""), counts(5, 6, 0)}, "ok ok skipped failed", "denies the daemon", false},
		"the group takes all":   {false, []mqtt.Message{first, command, message("imu", ""), counts(6, 5, 0)}, "ok failed skipped ok", "another client", false},
		"only bad payloads":     {false, []mqtt.Message{first, command, counts(6, 7, 2)}, "ok failed skipped ok", "no such path", false},
		"a setpoint in flight":  {false, []mqtt.Message{first, command, message("stick", ""), grown}, "ok ok skipped ok", "", false},
		"a setpoint unread":     {false, []mqtt.Message{first, command, message("stick", ""), grown, grown}, "ok ok failed ok", "denies the daemon", false},
		"a retained command":    {false, []mqtt.Message{retained, first, grown}, "failed ok skipped ok", "no command came", false},
		"another format":        {false, []mqtt.Message{first, message("command", "B,1,0,9,active"), grown}, "failed ok skipped ok", "action.format", false},
		"another's commands":    {false, []mqtt.Message{first, message("command", `{"boot": "C", "state": "active"}`), grown}, "failed ok skipped ok", "two daemons", false},
		"another file":          {false, []mqtt.Message{command, message(first.Topic, `{"state": "fault", "boot": "B"}`)}, "ok failed failed failed", "another robot file", false},
		"a paused simulator":    {true, []mqtt.Message{first, first}, "skipped failed skipped failed", "simulator is paused", false},
		"a running simulator":   {true, []mqtt.Message{first, grown}, "failed ok skipped ok", "ACL", false},
	} {
		e := probedRobot(t, c.simulated)
		e.add(message("surefoot/bot/ack", fmt.Sprintf(`{"id": %s, "ok": false}`, e.pingID)))
		for _, m := range c.heard {
			e.add(m)
		}
		findings := e.findings()
		var results []string
		for _, f := range findings[3:] {
			results = append(results, string(f.Result))
		}
		if strings.Join(results, " ") != c.results || !strings.Contains(fmt.Sprint(findings), c.says) || e.isConclusive(findings) != c.conclusive {
			t.Errorf("%s: got %v, conclusive %v", name, findings, e.isConclusive(findings))
		}
	}
}

func TestAProbeJoinsNoSharedGroup(t *testing.T) {
	topics := probedRobot(t, false).topics()
	_, plain := topics["imu"]
	_, shared := topics["$share/g/imu"]
	if !plain || shared {
		t.Errorf("it subscribes to %v", topics)
	}
}
