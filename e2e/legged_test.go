package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const leggedRobot = `
name: arm
state_dir: state
record: {dir: recordings}
loop: {period: 10ms}
sensors:
  - topic: legs/state
    timeout: 1m
    channels:
      - {name: q, path: motors.*.q, index: [0, 1], labels: [hip, knee]}
      - {name: stick, path: remote, unpack: int8, index: 1, scale: 0.01, setpoint: true, smooth: 50ms}
      - name: keys
        path: remote
        unpack: uint8
        index: 0
        setpoint: true
        bits: [up, go, stop]
        orders: [{press: up, order: stand}, {press: go, order: arm}, {press: stop, order: estop}]
policy:
  model: policy.onnx
  observation: [{term: clock, period: 1s, park: {channel: stick, below: 0.1, restart: true}}]
policies:
  - name: wave
    model: policy.onnx
    motion: {file: wave.npz, then: main}
    observation: [{term: motion, array: pose}]
    action: {kp: 60, kd: 6}
action: {topic: legs/command, position: q, ramp: 30ms, kp: 20, kd: 2, safe: damp, damping: 3}
standing: {pose: [1, 2], time: 100ms, kp: 100, kd: 10}
safety: {max_overruns: 100000}
`

func TestALeggedRobotIsWorkedByItsRemoteIsDampedByAKillAndReplaysExactly(t *testing.T) {
	t.Parallel()
	broker, dir := rig.StartMosquitto(t, ""), t.TempDir()
	rig.WriteIdentity(t, dir, 2)
	var frames [][]float32
	for n := range 30 {
		frames = append(frames, []float32{float32(n), 0})
	}
	motion := rig.WriteNPZ(t, filepath.Join(dir, "wave.npz"), map[string][][]float32{"pose": frames})
	config := rig.Write(t, filepath.Join(dir, "robot.yaml"), leggedRobot)
	env := []string{"SUREFOOT_MQTT_BROKER=" + broker.URL}
	client := rig.Connect(t, broker.URL, "legs/command", "surefoot/arm/status")
	start := func() *process {
		daemon := launch(t, env, program(t, "surefootd"), "--config", config)
		daemon.says("connected")
		return daemon
	}
	press := func(keys int) {
		for _, down := range []int{0, keys} {
			client.Send("legs/state", fmt.Sprintf(`{"motors": [{"q": 0}, {"q": 0.5}, {"q": 9}], "remote": [%d, 50]}`, down))
		}
	}
	await := func(want string) {
		t.Helper()
		rig.Await(client, "legs/command", func(c protocol.Command) bool {
			return strings.Contains(fmt.Sprint(c.State, " ", c.Kp, c.Kd, c.Action), want)
		})
	}
	awaitStatus := func(want string) {
		t.Helper()
		rig.Await(client, "surefoot/arm/status", func(s map[string]any) bool { return strings.Contains(fmt.Sprint(s), want) })
	}

	daemon := start()
	await("standby [0 0] [3 3] []")
	press(2)
	awaitStatus("go was pressed in vain: cannot arm: the robot is not standing")
	press(1)
	await("standing [100 100] [10 10] [1 2]")
	press(2)
	await("active [20 20] [2 2]")
	succeed(t, env, program(t, "surefoot"), "ctl", "switch", "wave", "--config", config)
	awaitStatus("policy:wave")
	await("active [60 60] [6 6] [20 0]")
	await("active [20 20] [2 2]")
	press(4)
	await("estop [0 0] [3 3] []")
	rig.Must(t, daemon.Process.Signal(os.Interrupt))
	rig.Must(t, daemon.Wait())

	rig.Must(t, os.Rename(motion, motion+".away")) // so that the replay needs the attachment
	if r := replayed(t, filepath.Join(dir, "recordings")); !r.Identical || r.Active < 30 || len(r.Warnings) > 0 {
		t.Errorf("got %+v", r)
	}
	rig.Must(t, os.Rename(motion+".away", motion))

	daemon = start()
	succeed(t, env, program(t, "surefoot"), "ctl", "unlatch", "--config", config) // the button's stop was stored
	press(1)
	await("standing")
	daemon.kill()
	await("fault [0 0] [3 3] []")
}
