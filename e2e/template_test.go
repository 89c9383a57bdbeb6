package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const templatedRobot = `name: arm
loop: {period: 20ms}
state_dir: state
record: {dir: records}
sensors:
  - topic: arm/x
    format: cdr
    message: arm_msgs/Reading
    messages: types
    timeout: 1h
    channels: [{name: x}, {name: machine}]
policy: {model: policy.onnx, observation: [{channel: x}]}
action: {topic: arm/command, format: template, safe: -1}
template:
  format: cdr
  message: arm_msgs/Command
  messages: types
  fields:
    - {path: target, from: action}
    - {path: machine, echo: machine, value: 9}
    - {path: state, from: state}
`

// templatedReading has an x of 7, and a machine of 5.
const templatedReading = "\x00\x01\x00\x00" + "\x07\x05"

// writeTemplated writes a robot file with its model and its types, and returns its path.
func writeTemplated(t *testing.T, dir, robot string) string {
	rig.WriteIdentity(t, dir, 1)
	types := filepath.Join(dir, "types/arm_msgs/msg")
	rig.Must(t, os.MkdirAll(types, 0o700))
	rig.Write(t, filepath.Join(types, "Reading.msg"), "int8 x\nuint8 machine\n")
	rig.Write(t, filepath.Join(types, "Command.msg"), "uint8 version 3\nuint8 machine\nint16 target\nstring state\n")
	return rig.Write(t, filepath.Join(dir, "robot.yaml"), robot)
}

// awaitCommand passes over other commands until this one comes. body is its machine and its target.
func awaitCommand(t *testing.T, client *rig.Client, body, state string) {
	t.Helper()
	want := "\x00\x01\x00\x00\x03" + body + string([]byte{byte(len(state) + 1), 0, 0, 0}) + state + "\x00"
	var got []byte
	for range 500 {
		got = client.Raw(commands)
		if string(got) == want {
			return
		}
	}
	t.Fatalf("got %q, want %q", got, want)
}

func TestATemplateShapesCommandsTheWillAndTheStoredSafeAction(t *testing.T) {
	t.Parallel()
	broker, dir := rig.StartMosquitto(t, ""), t.TempDir()
	config := writeTemplated(t, dir, templatedRobot)
	env := []string{"SUREFOOT_MQTT_BROKER=" + broker.URL}
	client := rig.Connect(t, broker.URL, commands)
	daemon := launch(t, env, program(t, "surefootd"), "--config", config)
	daemon.says("connected")
	client.Send("arm/x", templatedReading)
	awaitCommand(t, client, "\x05\xff\xff", "standby")
	client.Send(orders, `{"op": "arm"}`)
	awaitCommand(t, client, "\x05\x07\x00", "active")
	if out := succeed(t, env, program(t, "surefoot"), "check", "--config", config); strings.Contains(out, "template:") {
		t.Errorf("check warns: %s", out)
	}

	// A reload keeps what was echoed, though no reading follows it.
	rig.Write(t, config, strings.Replace(templatedRobot, "safe: -1", "safe: -1, max: 6", 1))
	rig.Must(t, daemon.Process.Signal(syscall.SIGHUP))
	awaitCommand(t, client, "\x05\x06\x00", "active")

	daemon.kill()
	awaitCommand(t, client, "\x09\xff\xff", "fault")
	rig.Must(t, os.RemoveAll(filepath.Join(dir, "types")))
	succeed(t, env, program(t, "surefootd"), "--config", config, "--safe")
	awaitCommand(t, client, "\x09\xff\xff", "standby")
}

func TestATemplateThatCannotReleaseFallsSilentAndItsRecordingNeedsNoTypes(t *testing.T) {
	t.Parallel()
	broker, dir := rig.StartMosquitto(t, ""), t.TempDir()
	config := writeTemplated(t, dir, strings.Replace(templatedRobot, "safe: -1", "safe: release, kp: 40, kd: 1", 1))
	env := []string{"SUREFOOT_MQTT_BROKER=" + broker.URL}
	out := succeed(t, env, program(t, "surefoot"), "check", "--config", config)
	if !strings.Contains(out, "nothing is sent on release") || !strings.Contains(out, "no field is from kp") {
		t.Errorf("check says: %s", out)
	}

	client := rig.Connect(t, broker.URL, commands)
	daemon := launch(t, env, program(t, "surefootd"), "--config", config)
	daemon.says("connected")
	client.Send("arm/x", templatedReading)
	client.Send(orders, `{"op": "arm"}`)
	active := string(client.Raw(commands))
	rig.Must(t, daemon.Process.Signal(syscall.SIGTERM))
	rig.Must(t, daemon.Wait())
	succeed(t, env, program(t, "surefootd"), "--config", config, "--safe")
	client.Send(commands, "end")
	for got := active; got != "end"; got = string(client.Raw(commands)) {
		if !strings.HasSuffix(got, "active\x00") {
			t.Fatalf("it sent %q", got)
		}
	}

	rig.Must(t, os.RemoveAll(filepath.Join(dir, "types")))
	files, err := filepath.Glob(filepath.Join(dir, "records", "*.mcap"))
	rig.Must(t, err)
	if len(files) != 1 {
		t.Fatalf("the recordings are %v", files)
	}
	if !strings.Contains(read(t, files[0]), "arm_msgs/msg/Reading") {
		t.Error("the recording lacks the sensor's schema")
	}
	succeed(t, nil, program(t, "surefoot"), "replay", files[0])
}
