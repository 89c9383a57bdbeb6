//go:build mujoco

package episode

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestTheProgramsRehearseTogether(t *testing.T) {
	bin := t.TempDir()
	build := exec.Command("go", "build", "-tags", "mujoco", "-o", bin, "./cmd/surefoot", "./cmd/surefoot-mujoco")
	build.Dir = rig.Root(t)
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	job := trotter(t)
	dir := filepath.Dir(job.Config)
	command := func(args string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), filepath.Join(bin, "surefoot"), strings.Fields(args)...)
		cmd.Dir = dir
		cmd.Stderr = new(bytes.Buffer)
		return cmd
	}
	run := func(t *testing.T, args string) []byte {
		cmd := command(args)
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("surefoot %s: %v\n%s", args, err, cmd.Stderr)
		}
		return out
	}
	const call = "rehearse trotter.xml --config trotter.yaml --seconds 2 --episodes 2 "

	t.Run("fit takes the logs, and the belief is rehearsed", func(t *testing.T) {
		run(t, call+"--logs logs --plot tracking.svg")
		run(t, "fit --config trotter.yaml logs/episode-0001.csv logs/episode-0002.csv -o belief.onnx")
		if out := run(t, call+"--belief belief.onnx"); !bytes.Contains(out, []byte("0 falls in 2 episodes")) {
			t.Errorf("got %s", out)
		}
	})
	t.Run("a tuned policy drops in for the robot file's", func(t *testing.T) {
		rig.Write(t, filepath.Join(dir, "tune.yaml"), "rehearsal: {model: trotter.xml, config: trotter.yaml, seconds: 1}\n"+
			"sensors: {loss: 0.2}\nfear: {factor: 0.1}\nsteps: 1024\nenvs: 2\nstart: {warm_up: 256, std: 0.05}\n")
		run(t, "train tune.yaml --out tuned")
		run(t, "export tuned -o tuned.onnx --compare=false")
		run(t, "eval tuned.onnx --task tune.yaml --episodes 1")
		t.Setenv("SUREFOOT_POLICY_MODEL", filepath.Join(dir, "tuned.onnx"))
		if out := run(t, call); !bytes.Contains(out, []byte("0 falls in 2 episodes")) {
			t.Errorf("got %s", out)
		}
	})
	t.Run("a margin is found and drawn", func(t *testing.T) {
		var r rehearsal.Report
		rig.Must(t, json.Unmarshal(run(t, call+"--margin payload=0,1,500,600 --plot margin.png --json"), &r))
		if m := r.Margins[0]; r.Episodes != 2 || r.Falls != 0 || m.Safe != "1" || m.Falling != "500" || len(m.Levels) != 3 {
			t.Errorf("got %+v", r)
		}
		_, err := os.Stat(filepath.Join(dir, "margin.png"))
		rig.Must(t, err)
	})
	t.Run("Ctrl-C ends it, and leaves only whole logs", func(t *testing.T) {
		cmd := command(call + "--episodes 10000 --logs cut")
		rig.Must(t, cmd.Start())
		rig.Eventually(t, "a log", func() bool {
			_, err := os.Stat(filepath.Join(dir, "cut", "episode-0001.csv"))
			return err == nil
		})
		rig.Must(t, cmd.Process.Signal(os.Interrupt))
		rig.Refused(t, cmd.Wait(), "exit status 1")
		if said := cmd.Stderr.(*bytes.Buffer).String(); !strings.Contains(said, "interrupted") {
			t.Errorf("it said %q", said)
		}
		files, err := os.ReadDir(filepath.Join(dir, "cut"))
		rig.Must(t, err)
		for _, file := range files {
			if filepath.Ext(file.Name()) != ".csv" {
				t.Errorf("it left %s", file.Name())
			}
		}
	})
	t.Run("mistakes are told", func(t *testing.T) {
		for flags, want := range map[string]string{
			"--policy bwo":              `did you mean "bow"`,
			"--set sensors.loss=2":      "--set sensors.loss: is a share",
			"--set sensors.noise=[1,2]": "has 2 values, but 23 are needed",
			"--logs trotter.yaml":       "not a directory",
			"--belief none.onnx":        "none.onnx",
		} {
			cmd := command(call + flags)
			rig.Refused(t, cmd.Run(), "exit status")
			if said := cmd.Stderr.(*bytes.Buffer).String(); !strings.Contains(said, want) {
				t.Errorf("%s: it said %q", flags, said)
			}
		}
	})
}
