package e2e

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const ddsRobot = `name: arm
loop: {period: 20ms}
sensors:
  - topic: arm/state
    dds: rt/lowstate
    format: cdr
    message: unitree_go/LowState
    timeout: 10m
    channels: [{name: angle, path: motor_state.0.q}]
policy: {model: policy.onnx, observation: [{channel: angle}]}
action: {topic: arm/command, safe: -0.25, ttl: 1s}
safety: {max_overruns: 100000}
template: {format: cdr, message: unitree_go/LowCmd, fields: [{path: motor_cmd.0.q, from: action, index: [0]}]}
dds: {command: rt/lowcmd}
`

func buildDDSDriver(t *testing.T) string {
	why, err := exec.CommandContext(t.Context(), "../packaging/probe-dds").CombinedOutput()
	if err != nil {
		rig.Missing(t, "%s", why)
	}
	path := filepath.Join(t.TempDir(), "surefoot-dds")
	succeed(t, []string{"CGO_ENABLED=1"}, "go", "build", "-tags", "dds", "-o", path, "../cmd/surefoot-dds")
	return path
}

// DDS runs only on the machine, whose network is its own.
func TestUnderSystemdTheDDSDriverWorksInItsSandboxAndOutlastsTheDaemon(t *testing.T) {
	t.Parallel()
	rig.NeedFile(t, "/lib/systemd/system/mosquitto.service", "install the Debian package mosquitto")
	driver := buildDDSDriver(t)
	m := bootWithPackage(t)
	m.write("/usr/bin/surefoot-dds", read(t, driver))
	m.write("/usr/bin/go2", read(t, rig.DDSPeer(t, "go2")))
	for _, unit := range []string{"surefoot-dds.service", "surefoot-dds@.service"} {
		m.write("/lib/systemd/system/"+unit, read(t, "../systemd/"+unit))
	}
	m.run("chmod +x /usr/bin/surefoot-dds /usr/bin/go2; dpkg --install /tmp/surefootd.deb; cp /tmp/policy.onnx /etc/surefoot")
	m.write(robotFile, ddsRobot)
	m.expect("systemd-analyze verify surefoot-dds.service surefoot-dds@arm.service", "")

	m.run(`systemd-run sh -c '(echo q 0 1.5; sleep infinity) | go2 -r 50 robot >/tmp/commands'`)
	// The units are ordered only within one transaction, as at a boot or a shutdown.
	m.write("/etc/systemd/system/robot.target", "[Unit]\nWants=mosquitto.service surefoot.service surefoot-dds.service\n"+
		"PropagatesStopTo=surefoot.service surefoot-dds.service\n")
	m.run("systemctl start robot.target")
	const lastAngle = `tail -n 1 /tmp/commands | grep -oP '"q":\[\K[^,]*'`
	m.await(lastAngle, "-0.25")
	operator := rig.Connect(t, "tcp://"+m.forward("127.0.0.1:1883"))
	rig.Eventually(t, "the robot to be armed", func() bool {
		operator.Send(orders, `{"op": "arm"}`)
		angle, _ := m.try(lastAngle)
		return angle == "1.5"
	})
	const lastFed = "systemctl show --value -p WatchdogTimestampMonotonic surefoot-dds"
	fed := m.run(lastFed)
	rig.Eventually(t, "the watchdog to be fed", func() bool { return m.run(lastFed) != fed })
	m.expect("systemctl show --value -p NRestarts surefoot-dds", "0")

	m.run("systemctl stop robot.target")
	m.await("systemctl is-active surefoot-dds", "inactive")
	m.await(lastAngle, "-0.25")
	m.expect("systemctl show --value -p Result surefoot-dds", "success")
	inOrder := regexp.MustCompile(`(?s)Started [^\n]*DDS driver.*Starting [^\n]*robot controller.*` +
		`Stopped [^\n]*robot controller.*Stopping [^\n]*DDS driver`)
	rig.Eventually(t, "the journal to show the units in order", func() bool { return inOrder.MatchString(m.journal()) })
}
