package export

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/train"
)

// compared exports a run, and returns the comparison and any warning.
func compared(t *testing.T, dir, path string, sample bool) (c *Comparison, warning string) {
	o := Options{Compare: true, Sample: sample, Warn: func(text string) { warning += text }}
	c = must(RunWith(t.Context(), dir, path, o)).Comparison
	return c, warning
}

// A walker that has barely learned stays up by going left and right at random. Its likeliest choice takes it over the edge.
func TestAPolicyThatReliesOnChanceIsWarnedOfAndCanSample(t *testing.T) {
	dir := trained(t, "adventure-seeker", "algorithm=ppo", "fear.factor=0", "network.hidden=[]", "ppo.learning_rate=0.001", "ppo.entropy=1")
	path := filepath.Join(t.TempDir(), "policy.onnx")
	c, warning := compared(t, dir, path, false)
	if !c.Collapsed || !strings.Contains(warning, "--sample") {
		t.Errorf("got %+v and %q", c, warning)
	}
	c, warning = compared(t, dir, path, true)
	if c.Collapsed || warning != "" || c.Exported < 0.8*c.Trained {
		t.Errorf("sampling, got %+v and %q", c, warning)
	}
	// An older daemon must refuse the file, and not take the likeliest choice.
	if m := must(policyfile.ReadManifest(must(onnx.Read(path)).Metadata)); m.Version != 2 {
		t.Errorf("the version is %d", m.Version)
	}
}

func TestASoundExportEarnsNoWarningAndKeepsVersion1(t *testing.T) {
	path := filepath.Join(t.TempDir(), "policy.onnx")
	c, warning := compared(t, trained(t, "pendulum-ppo"), path, false)
	if c.Collapsed || c.Episodes == 0 || warning != "" || must(policyfile.ReadManifest(must(onnx.Read(path)).Metadata)).Version != 1 {
		t.Errorf("got %+v and %q", c, warning)
	}
}

func TestARunThatCannotBePlayedIsStillExported(t *testing.T) {
	elsewhere := trained(t, "pendulum-ppo")
	rig.Write(t, filepath.Join(elsewhere, "task.yaml"), "command: [./no-such-simulator]")
	for dir, want := range map[string]string{fixtureRun: "has not finished", elsewhere: "no-such-simulator"} {
		path := filepath.Join(t.TempDir(), "policy.onnx")
		c, _ := compared(t, dir, path, false)
		must(os.Stat(path))
		if c.Episodes != 0 || !strings.Contains(c.Note, want) {
			t.Errorf("got %+v", c)
		}
	}
}

func TestOnlyChancesCanBeSampled(t *testing.T) {
	for dir, want := range map[string]string{fixtureRun: "continuous", trained(t, "adventure-seeker"): "dqn"} {
		_, err := RunWith(t.Context(), dir, filepath.Join(t.TempDir(), "policy.onnx"), Options{Sample: true})
		rig.Refused(t, err, want)
	}
}

func TestAVersion2ExportStillSamples(t *testing.T) {
	task := must(train.LoadTask("../configs/tasks/adventure-seeker.yaml"))
	// Its choices are ±1 with about even chances, so half of its steps change the action by 2.
	score := played(t, "testdata/policy-v2.onnx", task.Sim, 20)
	if score.ActionChange < 0.9 || score.ActionChange > 1.1 {
		t.Errorf("got %+v", score)
	}
}

func TestACollapseUnderASetNamesIt(t *testing.T) {
	var warning string
	o := Options{Compare: true, Sets: []string{"params=[{name: gravity, value: 100}, {name: length, value: 0.05}]"}, Warn: func(text string) { warning += text }}
	must(RunWith(t.Context(), trained(t, "cartpole", "actions=continuous"), filepath.Join(t.TempDir(), "policy.onnx"), o))
	if !strings.Contains(warning, "--set may be the cause") {
		t.Errorf("got %q", warning)
	}
}

func TestSetsReachTheComparisonButItsEpisodesKeepTheirLength(t *testing.T) {
	dir := trained(t, "cartpole", "max_steps=5") // too short to fall in, so each pays 5
	with := func(sets ...string) *Comparison {
		o := Options{Compare: true, Sets: sets}
		return must(RunWith(t.Context(), dir, filepath.Join(t.TempDir(), "policy.onnx"), o)).Comparison
	}
	if c := with("max_steps=50"); c.Exported != 5 {
		t.Errorf("with longer episodes, got %+v", c)
	}
	if c := with("max_stepz=50"); !strings.Contains(c.Note, "max_stepz") {
		t.Errorf("with a mistake, got %+v", c)
	}
	rig.Write(t, filepath.Join(dir, "task.yaml"), "{env: moved, max_steps: 5}")
	if c := with("env=cartpole"); c.Exported != 5 {
		t.Errorf("with the simulator named anew, got %+v", c)
	}
}
