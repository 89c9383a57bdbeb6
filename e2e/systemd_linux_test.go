package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestUnderSystemdAKillOrAFreezeEndsWithTheSafeAction(t *testing.T) {
	t.Parallel()
	d := deploy(t, "")
	for _, death := range []struct{ signal, result string }{{"KILL", "signal"}, {"STOP", "watchdog"}} {
		boot := d.arm()
		d.signal(death.signal)
		d.expectWillAtTheEnd(boot)
		rig.Await(d.operator, statuses, func(s protocol.Status) bool { return s.State == "offline" })
		d.logs("surefoot.service: Failed with result '" + death.result + "'")
	}
}

func TestUnderSystemdAShutdownStopsTheRobotBeforeTheBroker(t *testing.T) {
	t.Parallel()
	d := deploy(t, "")
	boot := d.arm()
	_, _ = d.try("systemctl --no-block start poweroff.target") // the shutdown may kill the caller
	rig.Eventually(t, "the machine to be off", d.isOff)
	rig.Eventually(t, "the driver's connection to end", func() bool { return d.driver.Err() != nil })
	d.expectFarewell(boot)
	inOrder := regexp.MustCompile(`(?s)Stopped [^\n]*Surefoot robot controller.*Stopping [^\n]*Mosquitto`)
	if !inOrder.MatchString(d.journal()) {
		t.Error("the broker began to stop before the daemon had stopped")
	}
}

func TestUnderSystemdAReloadReportsItsOutcomeAndABrokenFileStillStops(t *testing.T) {
	t.Parallel()
	d := deploy(t, "")
	breakFile := func() {
		d.write(robotFile, strings.Replace(d.config, "period:", "peroid:", 1))
		_, err := d.try("systemctl reload surefoot")
		if err == nil {
			t.Error("systemctl reload succeeded on a broken file")
		}
	}

	boot := d.arm()
	d.write(robotFile, strings.Replace(d.config, "max: 2", "max: 1", 1))
	d.run("systemctl reload surefoot")
	d.awaitCommand("active", 1)
	breakFile()
	d.logs("the reload was refused, and the old config runs on: " + robotFile + ":2")
	d.expect("systemctl is-active surefoot", "active")
	d.awaitCommand("active", 1)
	d.run("systemctl stop surefoot")
	rig.Must(t, d.driver.Sync(t.Context()))
	d.expectFarewell(boot)
	d.expect("systemctl show --value -p Result surefoot", "success")

	d.write(robotFile, d.config)
	d.run("systemctl start surefoot")
	boot = d.arm()
	breakFile()
	d.signal("KILL")
	d.logs("surefoot.service: Failed with result 'exit-code'") // the restart, on the broken file
	rig.Must(t, d.driver.Sync(t.Context()))
	all := d.commands()
	d.expectWill(all[len(all)-1], boot)
}

func TestUnderSystemdAnEmergencyStopOutlivesARestartAndAPurge(t *testing.T) {
	t.Parallel()
	d := deploy(t, "record: {dir: /var/lib/surefoot/recordings}\n")
	boots := []string{d.arm()}
	d.operator.Send(orders, `{"op": "estop"}`)
	d.awaitCommand("estop", safeAction)
	expectStoppedInANewRun := func() {
		t.Helper()
		rig.Must(t, d.driver.Sync(t.Context()))
		boot := d.awaitCommand("estop", safeAction).Boot
		if slices.Contains(boots, boot) {
			t.Error("the daemon was not restarted")
		}
		boots = append(boots, boot)
	}

	d.run("systemctl restart surefoot")
	expectStoppedInANewRun()

	d.run("systemctl stop surefoot")
	const listRecordings = "sha256sum /var/lib/surefoot/recordings/*.mcap"
	recordings := d.run(listRecordings)
	said := d.run("dpkg --purge surefootd")
	if !strings.Contains(said, "keeping /var/lib/private/surefoot,") {
		t.Errorf("the purge did not say what it kept:\n%s", said)
	}
	d.expect(listRecordings, recordings)
	d.run("dpkg --install /tmp/surefootd.deb")
	d.write(robotFile, d.config)
	d.run("systemctl start surefoot")
	expectStoppedInANewRun()
}

func TestUnderSystemdAFrozenBrokerDoesNotMakeAStopTimeOut(t *testing.T) {
	t.Parallel()
	d := deploy(t, "")
	// ExecStopPost can read this password, so it reaches the broker.
	d.write("/etc/surefoot/open.password", "surefootd-s3cret")
	d.write(robotFile, armRobot+"mqtt: {username: surefootd, password_file: open.password}\n")
	d.run("systemctl reload surefoot")
	d.run("systemctl kill --signal STOP mosquitto; systemctl stop surefoot")
	d.logs("surefootd: broker tcp://127.0.0.1:1883")
	d.expect("systemctl show --value -p Result surefoot", "success")
}

// allows reports whether this kernel lets a command succeed in a unit with these settings and no sandbox.
func (m *machine) allows(settings, command string) bool {
	m.write("/etc/systemd/system/probe.service", settings+"\n[Service]\nType=oneshot\nUser=nobody\nExecStart="+command+"\n")
	_, err := m.try("systemctl daemon-reload; systemctl start probe")
	return err == nil
}

// The unit asks for limits, which systemd cannot raise in most containers, and
// the manual then offers capabilities. A control group can forbid the priority under either.
func TestUnderSystemdRealTimeIsGrantedWhereTheKernelAllowsItAndIsOtherwiseAWarning(t *testing.T) {
	t.Parallel()
	rig.NeedProgram(t, "chrt", "util-linux")
	cpu := regexp.MustCompile(`Cpus_allowed_list:\s*(\d+)`).FindStringSubmatch(read(t, "/proc/self/status"))[1]
	d := deploy(t, "realtime: {priority: 7, cpus: ["+cpu+"], lock_memory: true}\n")
	d.expect("systemctl show --value -p LimitRTPRIO surefoot", "99")
	d.expect("systemctl show --value -p LimitMEMLOCK surefoot", "infinity")
	const (
		setPriority = "chrt --fifo 7 true"
		limits      = "[Service]\nLimitRTPRIO=99\nLimitMEMLOCK=infinity\n"
	)
	d.expectRealTime(cpu, d.allows(limits, setPriority), d.allows(limits, "grep -q 'locked memory *unlimited' /proc/self/limits"))

	capabilities := documented(t, "When it is refused", "ini")
	if !d.allows(capabilities, "true") {
		rig.Missing(t, "systemd lacks CAP_SYS_NICE or CAP_IPC_LOCK here")
	}
	d.dropIn("realtime", capabilities)
	d.run("systemctl restart surefoot")
	d.expectRealTime(cpu, d.allows(capabilities, setPriority), true)
}

func (d *deployment) expectRealTime(cpu string, priority, lockedMemory bool) {
	d.t.Helper()
	d.t.Logf("this kernel allows the priority: %v; locked memory: %v", priority, lockedMemory)
	boot := d.arm()
	process := "/proc/" + d.run("systemctl show --value -p MainPID surefoot")
	d.expect("grep -h Cpus_allowed_list "+process+"/task/*/status | cut -f 2 | sort -u", cpu)

	var wanted []string
	// Fields 40 and 41 are the real-time priority and the policy, where 1 is SCHED_FIFO: see proc(5).
	scheduling := "7 1"
	if !priority {
		scheduling = "0 0"
		wanted = append(wanted, "running without realtime.priority: operation not permitted: it needs LimitRTPRIO")
	}
	d.expect("cut -d ' ' -f 40,41 "+process+"/task/*/stat | sort -u", scheduling)

	locked := d.run("grep VmLck " + process + "/status")
	if strings.HasSuffix(locked, " 0 kB") == lockedMemory {
		d.t.Errorf("got %q, want locked memory to be %v", locked, lockedMemory)
	}
	if !lockedMemory {
		wanted = append(wanted, "running without realtime.lock_memory: locked memory is limited: it needs LimitMEMLOCK")
	}

	type status struct {
		Boot     string
		Warnings []string
	}
	warnings := fmt.Sprint(rig.Await(d.operator, statuses, func(s status) bool { return s.Boot == boot }).Warnings)
	if strings.Count(warnings, "realtime.") != len(wanted) {
		d.t.Errorf("got the warnings %s, want %q", warnings, wanted)
	}
	for _, warning := range wanted {
		d.logs(warning)
		if !strings.Contains(warnings, warning) {
			d.t.Errorf("got the warnings %s, want %q", warnings, warning)
		}
	}
}

func TestUnderSystemdThePackageRunsBothUnitsAndAPurgeDisablesThem(t *testing.T) {
	t.Parallel()
	m := bootWithPackage(t)
	const units = " surefoot surefoot@arm"
	m.run("dpkg --install /tmp/surefootd.deb")
	m.expect("systemctl is-enabled"+units, "disabled\ndisabled")
	example := m.run("cat " + robotFile)
	_, err := m.try("systemctl start surefoot")
	if err == nil {
		t.Error("the example started without a policy")
	}
	m.logs("/etc/surefoot/put-your-policy-here.onnx: no such file")

	m.run("systemctl stop surefoot; cp /tmp/policy.onnx /etc/surefoot")
	m.write(robotFile, strings.Replace(armRobot, "name: arm", "name: leg", 1))
	m.write("/etc/surefoot/arm.yaml", armRobot)
	m.run("systemctl enable --now" + units)
	m.run("systemctl reload" + units)
	m.run("test -s /var/lib/surefoot-arm/arm.safe.json")
	m.write("/etc/surefoot/arm.yaml", "name: [")
	_, err = m.try("systemctl reload surefoot@arm")
	if err == nil {
		t.Error("systemctl reload succeeded on the instance's broken file")
	}

	m.run("dpkg --remove surefootd")
	m.expect("systemctl is-active"+units, "inactive\ninactive")
	m.run("dpkg --install /tmp/surefootd.deb")
	m.expect("systemctl is-enabled"+units, "enabled\nenabled")
	m.expect("head -n 1 "+robotFile, "name: leg")

	m.run("dpkg --purge surefootd")
	m.expect("ls /etc/surefoot", "arm.yaml\npolicy.onnx")
	m.run("dpkg --install /tmp/surefootd.deb")
	m.expect("systemctl is-enabled"+units, "disabled\ndisabled")
	m.expect("cat "+robotFile, example)
}

// Version 0.1 of the package has the robot file as a conffile.
const installVersionWithConffile = `cd /tmp
dpkg-deb --raw-extract surefootd.deb old
rm old/DEBIAN/postinst old/DEBIAN/postrm
sed -i 's/^Version:.*/Version: 0.1/' old/DEBIAN/control
echo 'name: cartpole' >old/etc/surefoot/robot.yaml
echo /etc/surefoot/robot.yaml >old/DEBIAN/conffiles
dpkg-deb -Znone --build old
dpkg --install old.deb`

func TestUnderSystemdAnUpgradeAsksNothingAndLeavesTheRobotAlone(t *testing.T) {
	t.Parallel()
	m := bootWithPackage(t)
	m.run(installVersionWithConffile)
	m.write(robotFile, armRobot)
	m.run("cp /tmp/policy.onnx /etc/surefoot; systemctl enable --now surefoot")
	m.await("ls /var/lib/surefoot/arm.safe.json", "/var/lib/surefoot/arm.safe.json")
	const describe = "systemctl show -p MainPID -p UnitFileState surefoot; cat " + robotFile + " /var/lib/surefoot/arm.safe.json"
	before := m.run(describe)
	m.run("dpkg --install /tmp/surefootd.deb") // with no input, a question is an error
	m.expect("dpkg-query --show --showformat '${Version}' surefootd", "1.0")
	m.expect(describe, before)
}
