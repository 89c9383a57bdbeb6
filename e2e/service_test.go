package e2e

import (
	"net"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestTheUnitsVerifyAndAreHardened(t *testing.T) {
	t.Parallel()
	analyze := rig.NeedProgram(t, "systemd-analyze", "systemd")
	for source, name := range map[string]string{"surefoot.service": "surefoot.service", "surefoot@.service": "surefoot@arm.service"} {
		text := strings.ReplaceAll(read(t, "../systemd/"+source), "/usr/bin/surefootd", program(t, "surefootd"))
		unit := filepath.Join(t.TempDir(), name)
		rig.Must(t, syscall.Chmod(rig.Write(t, unit, text), 0o644))
		if complaints := succeed(t, nil, analyze, "verify", unit); strings.Contains(complaints, "surefoot") {
			t.Error(complaints)
		}
		succeed(t, nil, analyze, "security", "--offline=true", "--threshold=20", unit)
	}
}

func TestSystemdHearsReadyWithoutABrokerAndAgainAfterARefusedReload(t *testing.T) {
	t.Parallel()
	socket, err := net.ListenPacket("unixgram", filepath.Join(bin, "notify"))
	rig.Must(t, err)
	defer func() { _ = socket.Close() }()
	rig.Must(t, socket.SetReadDeadline(time.Now().Add(5*rig.Patience)))
	hear := func(want string) {
		for message := make([]byte, 256); !strings.HasPrefix(string(message), want); {
			_, _, err := socket.ReadFrom(message)
			rig.Must(t, err)
		}
	}
	config, env := exampleEnv(t, "tcp://"+rig.FreeAddress(t))
	daemon := launch(t, append(env, "NOTIFY_SOCKET="+socket.LocalAddr().String(), "WATCHDOG_USEC=100000"), program(t, "surefootd"), "--config", config)
	hear("READY=1")
	hear("WATCHDOG=1")
	rig.Write(t, config, "name: [")
	rig.Must(t, daemon.Process.Signal(syscall.SIGHUP))
	hear("RELOADING=1")
	hear("READY=1")
	daemon.says("keeping the old config")
}

func TestTheExampleRobotStopsByItselfWhenTheDaemonIsKilled(t *testing.T) {
	t.Parallel()
	python, broker := rig.NeedPython(t, "paho", "python3-paho-mqtt"), rig.StartMosquitto(t, "")
	model, run := filepath.Join(t.TempDir(), "pendulum.onnx"), filepath.Join(t.TempDir(), "run")
	succeed(t, nil, program(t, "surefoot"), "train", "../configs/tasks/pendulum-ppo.yaml", "--out", run, "--set", "steps=256")
	succeed(t, nil, program(t, "surefoot"), "export", run, "-o", model)
	daemon := launch(t, []string{"SUREFOOT_MQTT_BROKER=" + broker.URL, "SUREFOOT_POLICY_MODEL=" + model, "SUREFOOT_SAFETY_ARM_AT_START=true"},
		program(t, "surefootd"), "--config", example)
	robot := launch(t, nil, python, "-B", "../examples/robot.py", "--port", broker.URL[strings.LastIndex(broker.URL, ":")+1:])
	robot.says("motor on")
	daemon.kill()
	rig.Eventually(t, "the dead-man timer", func() bool { return strings.HasSuffix(robot.output(), "motor off\n") })
}
