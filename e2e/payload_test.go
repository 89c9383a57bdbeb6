package e2e

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// The daemon is deployed as a 200 Hz loop on a busy machine must be: in a process
// of its own, and at a real-time priority where that can be had. The broker's own
// work on the large payload would otherwise take the CPU from it.
func TestBadPayloadsAreCountedAndSkipped(t *testing.T) {
	t.Parallel()
	broker, dir := rig.StartMosquitto(t, ""), t.TempDir()
	rig.WriteIdentity(t, dir, 1)
	config := rig.Write(t, filepath.Join(dir, "robot.yaml"), `name: arm
loop: {period: 5ms}
sensors: [{topic: arm/x, timeout: 1h, channels: [{name: x}]}]
policy: {model: policy.onnx, observation: [{channel: x}]}
action: {topic: arm/command, safe: 0}
realtime: {priority: 10}
`)
	const acks = "surefoot/arm/ack"
	client := rig.Connect(t, broker.URL, statuses, acks)
	launch(t, []string{"SUREFOOT_MQTT_BROKER=" + broker.URL}, program(t, "surefootd"), "--config", config).says("connected")
	client.Send("arm/x", "1.5")
	client.Send(orders, `{"op": "arm"}`)
	for _, payload := range []string{"", "{", `{"x": [1, 2]}`} {
		client.Send("arm/x", payload)
	}
	client.Send(orders, `{"op": "ping", "id": 1}`) // so that those come first
	rig.Await(client, acks, func(a protocol.Ack) bool { return string(a.ID) == "1" })
	rig.SendSpaces(t, broker.URL, "arm/x", 20<<20)

	type status struct {
		protocol.Status
		Sensors []control.SensorStatus
	}
	s := rig.Await(client, statuses, func(s status) bool { return len(s.Sensors) > 0 && s.Sensors[0].Bad == 4 })
	if s.State != "active" || !strings.Contains(s.Sensors[0].Error, "over the limit") {
		t.Errorf("got %+v", s)
	}
	// The policy commands its reading, so this shows that no bad payload replaced the good one.
	command := rig.Await[protocol.Command](rig.Connect(t, broker.URL, commands), commands, nil)
	if !slices.Equal(command.Action, []float32{1.5}) {
		t.Errorf("after the bad payloads, the command is %+v", command)
	}
}
