package export

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/sim"
	"github.com/surefoot-robotics/surefoot/train"
)

const fixtureRun = "../train/testdata/run-v1"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func trained(t *testing.T, name string, sets ...string) (dir string) {
	dir = t.TempDir()
	task := must(train.LoadTask("../configs/tasks/"+name+".yaml", append(sets, "steps=8000", "envs=8")...))
	must(train.Run(t.Context(), task, dir, train.Options{}))
	return dir
}

func played(t *testing.T, model string, task sim.Config, episodes int) rollout.Score {
	return must(rollout.Trial{Model: model, Task: task, Seed: 1}.Score(t.Context(), policyfile.WindowAuto, episodes))
}

func TestEveryKindOfPolicyExportsWithItsPortsAndManifest(t *testing.T) {
	for _, c := range []struct {
		task, set, belief string
		outputs           []string
		period            float64
		choices           [][]float32
	}{
		{"cartpole", "seed=1", "kinematic", []string{"scores", "fear"}, 0.02, [][]float32{{-10}, {10}}},
		{"cartpole", "actions=continuous", "kinematic", []string{"action", "fear"}, 0.02, nil},
		{"cartpole", "fear.factor=0", "kinematic", []string{"scores"}, 0.02, [][]float32{{-10}, {10}}},
		{"cartpole", "network.hidden=[1,1]", "kinematic", []string{"scores", "fear"}, 0.02, [][]float32{{-10}, {10}}},
		{"pendulum-ppo", "seed=1", "hold", []string{"action"}, 0.05, nil},
		{"pendulum-ppo", "network.hidden=[]", "hold", []string{"action"}, 0.05, nil},
		{"pendulum-ppo", "actions=discrete", "hold", []string{"scores"}, 0.05, [][]float32{{-2}, {0}, {2}}},
	} {
		t.Run(c.task+" "+c.set, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "new", "policy.onnx")
			report, err := Run(trained(t, c.task, c.set), path)
			if err != nil || len(report.Checks) != 2 {
				t.Fatalf("got %+v, %v", report, err)
			}
			model := must(onnx.Read(path))
			if in, out := policyfile.PortNames(model.Graph.Inputs), policyfile.PortNames(model.Graph.Outputs); !slices.Equal(in, []string{"obs"}) || !slices.Equal(out, c.outputs) {
				t.Errorf("the ports are %v and %v", in, out)
			}
			m := must(policyfile.ReadManifest(model.Metadata))
			if m.Belief != c.belief || m.Period != c.period || !reflect.DeepEqual(m.ActionValues, c.choices) || len(m.SelfTest) == 0 {
				t.Errorf("the manifest is %+v", m)
			}
		})
	}
}

// The expected actions are worked by hand from the fixture's weights.
func TestVersion1AndFreshExportsNormaliseClipAndScale(t *testing.T) {
	fresh := filepath.Join(t.TempDir(), "policy.onnx")
	must(Run(fixtureRun, fresh))
	for _, path := range []string{"testdata/policy-v1.onnx", fresh} {
		about := must(policyfile.ReadManifest(must(onnx.Read(path)).Metadata))
		cases := about.SelfTest
		for obs, action := range map[[3]float32]float32{
			{3, -4, 0}:   3,
			{1e6, -4, 0}: 4,   // the action's upper bound
			{1, 1e6, 0}:  0,   // its lower bound
			{1e6, 1, 0}:  1.5, // 10/4 − 3 + 1/4, only if 1e6 normalises to 10
		} {
			cases = append(cases, policyfile.Case{Inputs: map[string][]float32{"obs": obs[:]}, Outputs: map[string][]float32{"action": {action}}})
		}
		for _, r := range runtimes {
			if _, err := verify(r, must(os.ReadFile(path)), cases); err != nil {
				t.Errorf("%s on %s: %v", path, r.name, err)
			}
		}
	}
}

// editing is a runtime that is given a model other than the one traced.
func editing(r runtime, edit func(*onnx.Node)) runtime {
	return runtime{r.name, func(file []byte) (inference, error) {
		model := must(onnx.Decode(file))
		for i := range model.Graph.Nodes {
			edit(&model.Graph.Nodes[i])
		}
		return r.load(model.Encode())
	}}
}

// spoiling is a runtime whose fear output goes wrong after some good runs.
func spoiling(r runtime, goodRuns int, by float32) runtime {
	return runtime{r.name, func(file []byte) (inference, error) {
		infer, runs := must(r.load(file)), 0
		return func(inputs map[string][]float32) (map[string][]float32, error) {
			outputs, err := infer(inputs)
			if runs++; runs > goodRuns {
				outputs["fear"] = []float32{outputs["fear"][0] + by}
			}
			return outputs, err
		}, nil
	}}
}

func TestNothingIsWrittenIfEitherRuntimeDisagrees(t *testing.T) {
	for i, r := range runtimes {
		for name, faulty := range map[string]runtime{
			"without clips": editing(r, func(n *onnx.Node) {
				if n.Op == "Min" {
					n.Op, n.Inputs = "Identity", n.Inputs[:1]
				}
			}),
			"an unknown op":        editing(r, func(n *onnx.Node) { n.Op = "Unheard" }),
			"drifting on a repeat": spoiling(r, probeCases, 1e-3),
			"not a number":         spoiling(r, 0, float32(math.NaN())),
			"crashing":             {r.name, func([]byte) (inference, error) { panic("no") }},
		} {
			t.Run(r.name+" "+name, func(t *testing.T) {
				both, dir := slices.Clone(runtimes), t.TempDir()
				both[i] = faulty
				_, err := run(t.Context(), fixtureRun, filepath.Join(dir, "policy.onnx"), Options{}, both)
				if err == nil || !strings.Contains(err.Error(), r.name+" does not reproduce") || len(must(os.ReadDir(dir))) > 0 {
					t.Errorf("got %v, and files %v", err, must(os.ReadDir(dir)))
				}
			})
		}
	}
}

func TestAnExportNeverReplacesItsOwnCheckpoint(t *testing.T) {
	dir := trained(t, "pendulum-ppo")
	if _, err := Run(dir, filepath.Join(dir, "checkpoint.json")); err == nil {
		t.Error("the export was written")
	}
	if _, err := train.Open(dir); err != nil {
		t.Error(err)
	}
}
