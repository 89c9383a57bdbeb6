package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

var bin string

var build = sync.OnceValues(func() ([]byte, error) {
	return exec.Command("go", "build", "-o", bin, "../cmd/surefootd", "../cmd/surefoot").CombinedOutput()
})

func TestMain(m *testing.M) {
	if broker := os.Getenv(echoBroker); broker != "" {
		echo(broker)
	}
	var err error
	if bin, err = os.MkdirTemp("", "surefoot-e2e-"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer func() { _ = os.RemoveAll(bin) }()
	m.Run()
}

func program(t testing.TB, name string) string {
	if out, err := build(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return filepath.Join(bin, name)
}

// process is a program that ends with the test.
type process struct {
	*exec.Cmd
	t   testing.TB
	log string
}

func launch(t testing.TB, env []string, args ...string) *process {
	p := &process{exec.Command(args[0], args[1:]...), t, filepath.Join(t.TempDir(), "log")}
	log, err := os.Create(p.log)
	rig.Must(t, err)
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), env...), log, log
	rig.Must(t, p.Start())
	rig.Must(t, log.Close())
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			t.Logf("%s wrote:\n%s", args[0], p.output())
		}
	})
	return p
}

func (p *process) kill() {
	_ = p.Process.Kill()
	_ = p.Wait()
}

func (p *process) output() string { return read(p.t, p.log) }

func (p *process) says(text string) {
	p.t.Helper()
	rig.Eventually(p.t, text, func() bool { return strings.Contains(p.output(), text) })
}

func read(t testing.TB, path string) string {
	data, err := os.ReadFile(path)
	rig.Must(t, err)
	return string(data)
}

// succeed runs a program to its end, and returns what it wrote.
func succeed(t testing.TB, env []string, args ...string) string {
	t.Helper()
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env = append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", args, err, out)
	}
	return string(out)
}

const (
	example  = "../examples/robot.yaml"
	readings = "arm/sensors/joint"
	commands = "arm/command"
	statuses = "surefoot/arm/status"
	orders   = "surefoot/arm/control"
)

// exampleEnv runs the example robot file on a broker, with a policy that adds up its readings.
func exampleEnv(t testing.TB, broker string) (config string, env []string) {
	dir := t.TempDir()
	rig.WriteLinear(t, dir, [][]float32{{1}, {1}, {1}})
	config = rig.Write(t, filepath.Join(dir, "robot.yaml"), strings.Replace(read(t, example), "model: pendulum.onnx",
		"model: policy.onnx\n  observation: [{channel: cos}, {channel: sin}, {channel: angular_velocity}]", 1))
	return config, []string{"SUREFOOT_MQTT_BROKER=" + broker}
}

func inState(state string) func(protocol.Command) bool {
	return func(c protocol.Command) bool { return c.State == state }
}
