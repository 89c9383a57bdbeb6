//go:build dds

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// binVariable names the programs' folder, so that a test's second run does not build them again.
const binVariable = "DDS_TEST_BIN"

var build = func() ([]byte, error) { return nil, nil }

func TestMain(m *testing.M) {
	if os.Getenv(binVariable) == "" {
		bin, err := os.MkdirTemp("", "surefoot-dds-")
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		defer func() { _ = os.RemoveAll(bin) }()
		_ = os.Setenv(binVariable, bin) // the name is valid
		build = sync.OnceValues(exec.Command("go", "build", "-tags", "dds", "-o", bin, ".", "../surefootd", "../surefoot").CombinedOutput)
	}
	m.Run()
}

// inOwnNetwork is rig.InOwnNetwork, with the programs built.
func inOwnNetwork(t testing.TB) bool {
	t.Helper()
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	output, err := build()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return rig.InOwnNetwork(t)
}

// command prepares one of the programs, with no settings but those in env.
func command(t testing.TB, env []string, name string, args ...string) *exec.Cmd {
	rig.NeedOwnNetwork(t)
	cmd := exec.CommandContext(t.Context(), filepath.Join(os.Getenv(binVariable), name), args...)
	cmd.Env = append([]string{"HOME=" + t.TempDir()}, env...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

// expectExit runs a program to its end, and checks its exit code and what it wrote.
func expectExit(t testing.TB, cmd *exec.Cmd, code int, parts ...string) string {
	t.Helper()
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != code {
		t.Fatalf("%v: got %v, want exit code %d:\n%s", cmd.Args, err, code, output)
	}
	if !saysAll(string(output), parts) {
		t.Errorf("%v did not say %q:\n%s", cmd.Args, parts, output)
	}
	return string(output)
}

func saysAll(text string, parts []string) bool {
	return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(text, part) })
}

func read(t testing.TB, path string) string {
	content, err := os.ReadFile(path)
	rig.Must(t, err)
	return string(content)
}

// A station is the robot's computer: a broker, the driver and the daemon, which end with the test.
type station struct {
	t              testing.TB
	name, config   string
	env            []string
	broker         *rig.Mosquitto
	operator       *rig.Client
	driver, daemon *exec.Cmd
}

func startStation(t testing.TB, name, config string, env ...string) *station {
	s := &station{t: t, name: name, config: config, broker: rig.StartMosquitto(t, "")}
	s.env = append([]string{"SUREFOOT_MQTT_BROKER=" + s.broker.URL, "SUREFOOT_SAFETY_MAX_OVERRUNS=100000"}, env...)
	s.operator = rig.Connect(t, s.broker.URL, s.topic("status"), s.topic("ack"))
	s.driver = s.launch("surefoot-dds")
	s.daemon = s.launch("surefootd")
	return s
}

func (s *station) topic(leaf string) string { return "surefoot/" + s.name + "/" + leaf }

func (s *station) launch(name string) *exec.Cmd {
	log, err := os.Create(filepath.Join(s.t.TempDir(), "log"))
	rig.Must(s.t, err)
	cmd := command(s.t, s.env, name, "--config", s.config)
	cmd.Stdout = log
	cmd.Stderr = log
	rig.Must(s.t, cmd.Start())
	rig.Must(s.t, log.Close())
	s.t.Cleanup(func() {
		_ = cmd.Wait() // the end of the test has killed it
		if s.t.Failed() {
			s.t.Logf("%s wrote:\n%s", name, read(s.t, log.Name()))
		}
	})
	return cmd
}

// awaitStatus waits for one of the daemon's that has each part, such as state:fault.
func (s *station) awaitStatus(parts ...string) {
	s.t.Helper()
	rig.Await(s.operator, s.topic("status"), func(status map[string]any) bool { return saysAll(fmt.Sprint(status), parts) })
}

// awaitReadings waits until the daemon has heard its first sensor.
func (s *station) awaitReadings() {
	s.t.Helper()
	type status struct{ Sensors []struct{ Messages int } }
	rig.Await(s.operator, s.topic("status"), func(got status) bool { return len(got.Sensors) > 0 && got.Sensors[0].Messages > 0 })
}

// awaitReady waits until the daemon has been told that commands would reach the robot.
func (s *station) awaitReady() {
	s.t.Helper()
	watcher := rig.Connect(s.t, s.broker.URL, s.topic("driver"))
	rig.Await(watcher, s.topic("driver"), func(got protocol.DriverStatus) bool { return !got.Unready })
}

func (s *station) order(op string) protocol.Ack {
	s.t.Helper()
	s.operator.Send(s.topic("control"), fmt.Sprintf(`{"op": %q}`, op))
	return rig.Await[protocol.Ack](s.operator, s.topic("ack"), nil)
}

// insist repeats an order until the daemon takes it.
func (s *station) insist(op string) {
	s.t.Helper()
	rig.Eventually(s.t, "the daemon to "+op, func() bool { return s.order(op).OK })
}
