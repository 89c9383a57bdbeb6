package simrobot

import (
	"encoding/hex"
	"fmt"
	"math"
	"path/filepath"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/sim"
)

func load(t *testing.T, sensors, format string) daemon.Config {
	t.Helper()
	cfg, err := daemon.LoadConfig(rig.Write(t, filepath.Join(t.TempDir(), "robot.yaml"), fmt.Sprintf(`name: bot
loop: {period: 20ms, trigger: s, simulated: true}
sensors: [%s]
policy: {model: policy.onnx}
action: {topic: command, safe: release, format: %s}
`, sensors, format)))
	rig.Must(t, err)
	return cfg
}

var task = sim.Spec{Channels: []sim.Channel{{Name: "a", Size: 1}, {Name: "b", Size: 2}}}

func TestReadingsAreSentInEachSensorsFormatAndUnits(t *testing.T) {
	const (
		a    = "{name: a, scale: 0.5, offset: 1}"
		both = "channels: [" + a + ", {name: b, size: 2}]"
	)
	// Python: struct.pack(">Hh2xf", 70000 % 65536, 4, 2.5)
	packed, _ := hex.DecodeString("11700004000040200000")
	for sensors, want := range map[string]string{
		"{topic: s, timestamp: {path: h.t, unit: ms}, " + both + "}":                                                      `{"a":4,"b":[2.5,null],"h":{"t":70000}}`,
		"{topic: s, channels: [" + a + "]}, {topic: s, channels: [{name: b, size: 2}]}":                                   `{"a":4,"b":[2.5,null]}`,
		"{topic: s, channels: [{name: b, size: 2, path: 'm[*].q'}]}":                                                      `{"m":[{"q":2.5},{"q":null}]}`,
		"{topic: s, channels: [{name: b, names: [l, r], path: m.*.q, names_path: m.*.id}]}":                               `{"m":[{"id":"l","q":2.5},{"id":"r","q":null}]}`,
		"{topic: s, format: binary, layout: [uint8], channels: [{name: a, scale: 0.0078125, offset: -0.125, wrap: 256}]}": "\x90",
		"{topic: s, channels: [{name: a, optional: true}]}, {topic: none, channels: [{name: v, optional: true}]}":         `{"a":3}`,
		"{topic: s, format: number, channels: [" + a + "]}":                                                               "4",
		"{topic: s, format: csv, delimiter: ';', timestamp: {path: 0}, " + both + "}":                                     "70;4;2.5;nan",
		"{topic: s, format: csv, channels: [{name: w, setpoint: true, default: 9}, {name: a, path: 2}]}":                  "9,nan,3",
		"{topic: s, format: binary, byte_order: big, layout: [uint16, int16, pad*2, float32, int8], " +
			"timestamp: {path: 0, unit: ms}, " + both + "}": string(packed) + "\x00",
	} {
		messages, err := newMessages(load(t, sensors, "json").Sensors, task)
		rig.Must(t, err)
		got, err := messages[0].encode([]float64{3, 2.5, math.NaN()}, 70*time.Second)
		if err != nil || len(messages) != 1 || string(got) != want {
			t.Errorf("%s gave %q, %v; want %q", sensors, got, err, want)
		}
	}
}

func TestASensorThatCannotBePlayedIsRefused(t *testing.T) {
	for sensors, want := range map[string]string{
		"{topic: s, format: msgpack, channels: [{name: a}]}":                                         "not msgpack",
		"{topic: s, format: cdr, message: Twist, channels: [{name: a, path: linear.x}]}":             "not cdr",
		"{topic: s, format: csv, channels: [{name: a}]}, {topic: s, channels: [{name: b, size: 2}]}": "only in json",
	} {
		_, err := newMessages(load(t, sensors, "json").Sensors, task)
		rig.Refused(t, err, "sensor s", want)
	}
}

func TestTheRobotObeysEveryFormatOfCommand(t *testing.T) {
	broker := rig.StartMosquitto(t, "")
	client := rig.Connect(t, broker.URL, "s")
	for _, format := range []string{"json", "csv", "binary"} {
		cfg := load(t, "{topic: s, format: csv, timestamp: {path: 0, unit: ms}, channels: [{name: angle}]}", format)
		cfg.MQTT.Broker = broker.URL
		robot, err := Dial(t.Context(), sim.Config{Env: "cartpole"}, cfg, 1)
		rig.Must(t, err)
		encode, err := protocol.CommandEncoder(format)
		rig.Must(t, err)
		for i, c := range []protocol.Command{{State: "active", TTL: 60e3, Action: []float32{2}}, {State: "fault", TTL: 60e3}} {
			client.Send("command", string(encode(&c, nil)))
			rig.Eventually(t, "the command", func() bool { return len(robot.commands) > 0 })
			rig.Must(t, robot.Step(t.Context()))
			var ms, angle float64
			_, err := fmt.Sscanf(string(client.Raw("s")), "%g,%g", &ms, &angle)
			if err != nil || math.Abs(ms-float64(20*(i+1))) > 1e-9 || robot.Steps != 1 || fmt.Sprint(robot.Command) != fmt.Sprint(c) {
				t.Errorf("%s: stamp %v, %d steps, command %+v, %v", format, ms, robot.Steps, robot.Command, err)
			}
		}
		robot.Close()
	}
}

func TestTheRobotEchoesACommandAndThenPlaysItsPlan(t *testing.T) {
	broker := rig.StartMosquitto(t, "")
	client := rig.Connect(t, broker.URL, "echo")
	cfg := load(t, "{topic: s, channels: [{name: angle}]}", "json")
	cfg.MQTT.Broker = broker.URL
	cfg.Action.Echo = "echo"
	cfg.Loop.Simulated = false
	robot, err := Dial(t.Context(), sim.Config{Env: "cartpole"}, cfg, 1)
	rig.Must(t, err)
	defer robot.Close()
	client.Send("command", `{"seq": 7, "ttl_ms": 60000, "state": "active", "action": [10], "period_ms": 20, "plan": [[-10]]}`)
	rig.Eventually(t, "six steps", func() bool {
		rig.Must(t, robot.Step(t.Context()))
		return robot.Steps == 6
	})
	if echo := string(client.Raw("echo")); echo != `{"seq":7}` {
		t.Errorf("the echo is %s", echo)
	}
	if velocity := robot.held[1]; velocity >= 0 {
		t.Errorf("the cart moves at %g, though the plan pushed it back", velocity)
	}
}
