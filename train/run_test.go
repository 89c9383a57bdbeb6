package train

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
)

const fixture = "testdata/run-v1"

func tinyTask(t *testing.T, sets ...string) Task {
	return shipped(t, "cartpole", append([]string{"steps=1001", "envs=4", "ppo.horizon=64"}, sets...)...)
}

func trained(t *testing.T, task Task) (dir string) {
	t.Helper()
	dir = filepath.Join(t.TempDir(), "runs", "new")
	if _, err := Run(t.Context(), task, dir, Options{}); err != nil {
		t.Fatal(err)
	}
	return dir
}

func read(t testing.TB, dir, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func TestASeedFixesTheResult(t *testing.T) {
	a, b, other := trained(t, tinyTask(t)), trained(t, tinyTask(t)), trained(t, tinyTask(t, "seed=2"))
	for _, name := range []string{checkpointFile, progressFile} {
		if read(t, a, name) != read(t, b, name) || read(t, a, name) == read(t, other, name) {
			t.Errorf("%s does not follow the seed", name)
		}
	}
}

func TestARunFolderHoldsItsResolvedTaskProgressAndSummary(t *testing.T) {
	task := tinyTask(t, "seed=9", "network.hidden=[]")
	dir := trained(t, task)
	if again, err := LoadTask(filepath.Join(dir, taskFile)); err != nil || !reflect.DeepEqual(again, task) {
		t.Errorf("the task came back as %+v (%v), want %+v", again, err, task)
	}
	rows := strings.Fields(read(t, dir, progressFile))
	if len(rows) != 5 || !strings.HasPrefix(rows[1], "256,") || !strings.HasPrefix(rows[4], "1004,") {
		t.Errorf("progress is %q", rows)
	}
	var summary map[string]any
	err := json.Unmarshal([]byte(read(t, dir, summaryFile)), &summary)
	if err != nil || summary["steps"] != 1004.0 || summary["catastrophes"].(float64) < 10 || summary["return_mean"].(float64) < 8 {
		t.Errorf("the summary is %v (%v)", summary, err)
	}
}

func TestARunNeverOverwritesAnother(t *testing.T) {
	dir := trained(t, tinyTask(t))
	before := read(t, dir, checkpointFile) + read(t, dir, taskFile)
	_, err := Run(t.Context(), tinyTask(t, "seed=2"), dir, Options{})
	wantError(t, err, "never overwrites")
	if read(t, dir, checkpointFile)+read(t, dir, taskFile) != before {
		t.Error("the first run changed")
	}
}

func TestAnInterruptedRunLeavesACheckpoint(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	dir := t.TempDir()
	if _, err := Run(ctx, tinyTask(t), dir, Options{Progress: func(Score) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	if policy, err := Open(dir); err != nil || policy.Steps != 256 {
		t.Errorf("got %+v, %v", policy, err)
	}
}

func TestDivergenceStopsTheRunAndSavesNothingBroken(t *testing.T) {
	for _, name := range []string{"cartpole", "pendulum-ppo"} {
		dir := t.TempDir()
		_, err := Run(t.Context(), shipped(t, name, "ppo.learning_rate=1e30"), dir, Options{})
		wantError(t, err, "diverged at step")
		_, err = Open(dir)
		wantError(t, err, "holds no checkpoint")
	}

	// Those runs end before a checkpoint is due. One that is due must leave the last good one.
	trainer := trainerFor(t, "cartpole")
	folder, err := openFolder(t.TempDir(), trainer, Options{})
	rig.Must(t, err)
	defer func() { rig.Must(t, folder.close()) }()
	rig.Must(t, folder.save(trainer))
	before := read(t, folder.dir, checkpointFile) + read(t, folder.dir, stateFile)
	trainer.nets.params()[0].Value[0] = float32(math.NaN())
	wantError(t, folder.save(trainer), "diverged at step")
	if read(t, folder.dir, checkpointFile)+read(t, folder.dir, stateFile) != before {
		t.Error("a weight that is not a number was saved")
	}
}

func TestABadSettingIsRefusedByItsKey(t *testing.T) {
	for _, set := range []string{
		"steps=0", "envs=0", "envs=100000", "seed=-1", "discount=1.5", "belief=psychic", "env=moon", "sensors.loss=2",
		"network.activation=gelu", "network.hidden=[8,0]", "ppo.epochs=0", "ppo.epoch=3", "ppo.horizon=99999999",
		"ppo.batch=0", "ppo.learning_rate=0", "ppo.initial_std=0", "fear.factor=-1", "fear.radius=-1", "algorithm=magic", "dqn.batch=0", "fear.phase_in=-1",
		"fear.penalty=-1",
	} {
		_, err := LoadTask("../configs/tasks/cartpole.yaml", set)
		key, _, _ := strings.Cut(set, "=")
		wantError(t, err, key)
	}
}

// The fixture is small enough to work by hand: obs (3, −4) normalises to (1, −2),
// the hidden layer gives (1, 0), and the decision is 0.5 on a range of 0 to 4.
func TestAVersion1RunOpens(t *testing.T) {
	policy, err := Open(fixture)
	if err != nil {
		t.Fatal(err)
	}
	got := policy.Evaluate([]float32{3, -4, 0}).Outputs
	if math.Abs(float64(got["action"][0])-3) > 1e-5 || math.Abs(float64(got["fear"][0])-1/(1+math.E)) > 1e-5 {
		t.Errorf("got %v", got)
	}
	if _, err := LoadTask(filepath.Join(fixture, taskFile)); err != nil {
		t.Error(err)
	}
}

func TestADamagedOrNewerCheckpointIsRefused(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`"version": 1`, `"version": 3`, "upgrade Surefoot"},
		{`"version": 1,`, ``, "version"},
		{`"params": {`, `"params": `, "is damaged"},
		{`"actor.out.bias"`, `"other"`, "actor.out.bias has 0 values"},
		{`"hidden": [2]`, `"hidden": [2000000000]`, "hidden[0]"},
		{`"variance": [4`, `"variance": [-4`, "normalizer"},
		{`"high": [4]`, `"high": []`, "one size"},
	} {
		_, err := decodeCheckpoint([]byte(strings.Replace(read(t, fixture, checkpointFile), c.old, c.new, 1)))
		wantError(t, err, c.want)
	}
}

func FuzzCheckpoint(f *testing.F) {
	f.Add([]byte(read(f, fixture, checkpointFile)))
	f.Add([]byte(read(f, "testdata/run-v2", checkpointFile)))
	f.Fuzz(func(t *testing.T, data []byte) {
		if policy, err := decodeCheckpoint(data); err == nil {
			if mean, _ := policy.Observations(); len(policy.Evaluate(mean).Outputs) == 0 {
				t.Error("a policy opened, but has no outputs")
			}
		}
	})
}
