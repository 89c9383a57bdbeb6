package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// The robot's policy passes its one reading on. No timeout is near, so that only the test ends an active spell.
const (
	robotFile = "/etc/surefoot/robot.yaml"
	armRobot  = `name: arm
loop: {period: 20ms}
sensors:
  - {topic: arm/sensors/joint, timeout: 10m, channels: [{name: angle}]}
policy: {model: policy.onnx, observation: [{channel: angle}]}
action: {topic: arm/command, min: -2, max: 2, safe: -0.25}
safety: {max_overruns: 100000}
`
	armReading    = `{"angle": 1.5}`
	drivingAction = 1.5
	safeAction    = -0.25
)

// daemonPackage builds the package once, around the daemon that the other tests run.
var daemonPackage struct {
	sync.Mutex
	path string
}

func buildPackage(t *testing.T) string {
	rig.NeedProgram(t, "dpkg-deb", "dpkg")
	daemonPackage.Lock()
	defer daemonPackage.Unlock()
	if daemonPackage.path == "" {
		tree := t.TempDir()
		rig.Must(t, os.Symlink(filepath.Dir(program(t, "surefootd")), filepath.Join(tree, "bin")))
		arch := strings.TrimSpace(succeed(t, nil, "dpkg", "--print-architecture"))
		succeed(t, []string{"VERSION=1.0", "DPKG_DEB_COMPRESSOR_LEVEL=1"}, "../packaging/deb", "surefootd", arch, tree, bin)
		daemonPackage.path = filepath.Join(bin, "surefootd_1.0_"+arch+".deb")
	}
	return daemonPackage.path
}

// bootWithPackage leaves the package in /tmp/surefootd.deb, and a policy for armRobot in /tmp/policy.onnx.
func bootWithPackage(t *testing.T) *machine {
	m := boot(t)
	m.write("/tmp/surefootd.deb", read(t, buildPackage(t)))
	m.write("/tmp/policy.onnx", read(t, rig.WriteIdentity(t, t.TempDir(), 1)))
	return m
}

// documented returns the first block of a language after a heading of docs/guides/deploy.md.
func documented(t *testing.T, heading, language string) string {
	t.Helper()
	_, section, _ := strings.Cut(read(t, "../docs/guides/deploy.md"), "# "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n##")
	_, block, found := strings.Cut(section, "```"+language+"\n")
	if !found {
		t.Fatalf("docs/guides/deploy.md has no %s block under %q", language, heading)
	}
	block, _, _ = strings.Cut(block, "```")
	return block
}

// typingSudo runs the manual's commands, and types USER-s3cret at any that asks for a password.
const typingSudo = `sudo() {
	case $1 in
	mosquitto_passwd) printf '%s-s3cret\n' "${*: -1}" "${*: -1}" | "$@" ;;
	*) "$@" <<<surefootd-s3cret ;;
	esac
}
`

// deployment is a machine that is set up as docs/guides/deploy.md says, with a driver
// and an operator that outlive its services.
type deployment struct {
	*machine
	driver   *mqtt.Conn
	operator *rig.Client
	// config is what robotFile held at the start.
	config string

	mu       sync.Mutex
	received [][]byte // by the driver
}

// deploy starts surefoot.service on armRobot, with more lines for its file.
func deploy(t *testing.T, more string) *deployment {
	rig.NeedFile(t, "/lib/systemd/system/mosquitto.service", "install the Debian package mosquitto")
	d := &deployment{machine: bootWithPackage(t)}
	d.run("dpkg --install /tmp/surefootd.deb; cp /tmp/policy.onnx /etc/surefoot")
	d.run(typingSudo + documented(t, "The broker", "sh"))
	d.run(typingSudo + documented(t, "The daemon's password", "sh"))
	d.config = armRobot + documented(t, "The daemon's password", "yaml") + more
	d.write(robotFile, d.config)
	d.dropIn("password", documented(t, "The daemon's password", "ini"))

	var err error
	d.driver, err = mqtt.Dial(t.Context(), mqtt.Options{
		Access:  d.access("driver").As("driver"),
		Topics:  map[string]byte{commands: 0},
		Receive: d.receive,
	})
	rig.Must(t, err)
	t.Cleanup(d.driver.Close)
	d.operator = rig.ConnectAs(t, d.access("operator"), statuses)
	d.run("systemctl enable --now surefoot")
	d.awaitCommand("standby", safeAction)
	return d
}

func (d *deployment) dropIn(name, settings string) {
	d.write("/etc/systemd/system/surefoot.service.d/"+name+".conf", settings)
	d.run("systemctl daemon-reload")
}

func (d *deployment) access(user string) mqtt.Access {
	password := rig.Write(d.t, filepath.Join(d.t.TempDir(), "password"), user+"-s3cret")
	return mqtt.Access{Broker: d.forward("127.0.0.1:1883"), Username: user, PasswordFile: password}
}

func (d *deployment) receive(m mqtt.Message) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.received = append(d.received, m.Payload)
}

// commands returns all that the driver has received, in order.
func (d *deployment) commands() []protocol.Command {
	d.mu.Lock()
	payloads := slices.Clone(d.received)
	d.mu.Unlock()
	all := make([]protocol.Command, len(payloads))
	for i, payload := range payloads {
		rig.Must(d.t, json.Unmarshal(payload, &all[i]))
	}
	return all
}

func matches(c protocol.Command, state string, action float32) bool {
	return c.State == state && slices.Equal(c.Action, []float32{action})
}

// awaitCommand returns a command that arrives from now on.
func (d *deployment) awaitCommand(state string, action float32) (last protocol.Command) {
	d.t.Helper()
	before := len(d.commands())
	rig.Eventually(d.t, fmt.Sprintf("the command %v in %s", action, state), func() bool {
		fresh := d.commands()[before:]
		if len(fresh) == 0 {
			return false
		}
		last = fresh[len(fresh)-1]
		return matches(last, state, action)
	})
	return last
}

// arm returns the boot of the run that then drives.
func (d *deployment) arm() string {
	d.t.Helper()
	d.awaitCommand("standby", safeAction)
	rig.Must(d.t, d.driver.Deliver(d.t.Context(), mqtt.Message{Topic: readings, Payload: []byte(armReading)}))
	// The daemon refuses the order until a tick has taken the reading.
	rig.Eventually(d.t, "the robot to arm", func() bool {
		d.operator.Send(orders, `{"op": "arm"}`)
		all := d.commands()
		return all[len(all)-1].State == "active"
	})
	return d.awaitCommand("active", drivingAction).Boot
}

func (d *deployment) signal(name string) {
	d.run("kill -" + name + " $(systemctl show --value -p MainPID surefoot)")
}

// expectWillAtTheEnd waits for the restart, and checks the last command before it.
// The next run's own safe actions would hide a will that never came.
func (d *deployment) expectWillAtTheEnd(boot string) {
	d.t.Helper()
	next := d.awaitCommand("standby", safeAction).Boot
	if next == boot {
		d.t.Fatal("the daemon was not restarted")
	}
	all := d.commands()
	restart := slices.IndexFunc(all, func(c protocol.Command) bool { return c.Boot == next })
	d.expectWill(all[restart-1], boot)
}

func (d *deployment) expectWill(last protocol.Command, boot string) {
	d.t.Helper()
	if !matches(last, "fault", safeAction) || last.Boot == boot {
		d.t.Errorf("the run %s ended with %+v, want its last will", boot, last)
	}
}

// expectFarewell checks that the last command is the safe action, from the daemon itself.
func (d *deployment) expectFarewell(boot string) {
	d.t.Helper()
	all := d.commands()
	last := all[len(all)-1]
	if !matches(last, "standby", safeAction) || last.Boot != boot {
		d.t.Errorf("the run %s ended with %+v, want its own safe action", boot, last)
	}
}
