package export

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/train"
)

func TestAnExportCarriesItsWindowAndTheReasonForIt(t *testing.T) {
	dir, path := t.TempDir(), filepath.Join(t.TempDir(), "policy.onnx")
	task := must(train.LoadTask("../configs/tasks/pendulum-ppo.yaml", "steps=512", "max_steps=40", "memory.size=6", "memory.kind=gru"))
	must(train.Run(t.Context(), task, dir, train.Options{}))
	export := func(o Options) Report {
		r := must(RunWith(t.Context(), dir, path, o))
		m := must(policyfile.ReadManifest(must(onnx.Read(path)).Metadata))
		ran := played(t, path, task.Sim, 1).Window
		if m.Window != r.Window || ran != r.Window || !reflect.DeepEqual(m.Evidence, r.Evidence) || len(must(os.ReadFile(path))) != r.Bytes {
			t.Errorf("the file says %+v and runs in %d, but the report says %+v", m, ran, r)
		}
		return r
	}
	r := export(Options{Episodes: 5})
	chosen := slices.ContainsFunc(r.Ablation, func(p policyfile.Point) bool { return p.Window == r.Window && p.Keeps })
	if !chosen || r.Episodes != 5 || r.TemporalRange <= 0 || r.MeanLag < 1 || len(r.Profile) == 0 {
		t.Errorf("got %d by %+v", r.Window, r.Evidence)
	}
	for setting, want := range map[string]int{"9": 9, "off": 0} {
		if r := export(Options{Window: setting}); r.Window != want || r.Evidence != nil {
			t.Errorf("%s gave %+v", setting, r)
		}
	}
	for _, elsewhere := range []string{"seed: 1", "command: [./no-such-simulator]"} {
		rig.Write(t, filepath.Join(dir, "task.yaml"), elsewhere)
		if r := export(Options{}); r.Window != 0 || !strings.Contains(r.Note, "not available") {
			t.Errorf("%s gave %+v", elsewhere, r)
		}
	}
}

func TestAWindowForAPolicyWithoutMemoryIsRefused(t *testing.T) {
	_, err := RunWith(t.Context(), fixtureRun, filepath.Join(t.TempDir(), "policy.onnx"), Options{Window: "4"})
	rig.Refused(t, err, "no memory")
}

func TestEveryMemorysWindowRunsAsABatch(t *testing.T) {
	for _, kind := range []string{"kf", "kf-u", "vssm", "gru", "lstm", "lem", "linoss", "mamba", "transformer"} {
		dir, path := t.TempDir(), filepath.Join(t.TempDir(), "policy.onnx")
		task := must(train.LoadTask("../configs/tasks/pendulum-ppo.yaml", "steps=512", "max_steps=8", "memory.size=6", "memory.layers=2", "memory.kind="+kind))
		must(train.Run(t.Context(), task, dir, train.Options{}))
		must(RunWith(t.Context(), dir, path, Options{Window: "32"}))
		spec := must(task.Sim.Spec())
		robot := policy.Robot{Period: spec.Period}
		for _, c := range spec.Channels {
			robot.Channels = append(robot.Channels, policy.Channel{Name: c.Name, Size: c.Size})
		}
		p := must(policy.Open(policy.Config{Network: policy.Network{Model: path}}, policy.Shaping{}, robot))
		if !strings.HasSuffix(p.String(), "window of 32") {
			t.Errorf("%s is wired as %s", kind, p)
		}
	}
}

func TestTheSearchNeedsNoBeliefFileUnlessASetNamesOne(t *testing.T) {
	_, model := exportBIPPO(t)
	file := rig.Write(t, filepath.Join(t.TempDir(), "belief.onnx"), model)
	dir := trained(t, "pendulum-ppo", "belief="+file, "memory.size=6", "memory.kind=gru")
	rig.Must(t, os.Remove(file))
	path := filepath.Join(t.TempDir(), "policy.onnx")
	r := must(RunWith(t.Context(), dir, path, Options{Episodes: 2, Sets: []string{"max_steps=20"}}))
	if r.Evidence == nil {
		t.Errorf("got %+v", r)
	}
	_, err := RunWith(t.Context(), dir, path, Options{Episodes: 2, Sets: []string{"belief=" + file}})
	rig.Refused(t, err, "belief.onnx")
}
