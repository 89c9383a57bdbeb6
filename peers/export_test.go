package peers

import (
	"bytes"
	"encoding/json"
	"maps"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// tensor is one port in a line of `surefoot infer`.
type tensor struct {
	Shape []int     `json:"shape"`
	Data  []float32 `json:"data"`
}

func TestAnExportIsValidONNXAndGivesTheSameOutputsInONNXRuntime(t *testing.T) {
	root := rig.Root(t)
	surefoot := filepath.Join(t.TempDir(), "surefoot")
	// With the settings of `make test`, so that the build cache serves both.
	run(t, nil, "env", "CGO_ENABLED=0", "go", "build", "-C", root, "-o", surefoot, "./cmd/surefoot")

	for task, output := range map[string]string{"cartpole": policyfile.ScoresPort, "pendulum-ppo": policyfile.ActionPort} {
		t.Run(task, func(t *testing.T) {
			dir := t.TempDir()
			folder, policy := filepath.Join(dir, "run"), filepath.Join(dir, "policy.onnx")
			run(t, nil, surefoot, "train", filepath.Join(root, "configs", "tasks", task+".yaml"),
				"--out", folder, "--seed", "1", "--set", "steps=2048")
			run(t, nil, surefoot, "export", folder, "-o", policy)

			t.Run("checker", func(t *testing.T) {
				const check = "import onnx, sys; onnx.checker.check_model(onnx.load(sys.argv[1]), full_check=True)"
				run(t, nil, rig.NeedPython(t, "onnx", "python3-onnx"), "-c", check, policy)
			})
			t.Run("runtime", func(t *testing.T) { compareWithInfer(t, surefoot, policy, output) })
		})
	}
}

// compareWithInfer gives ONNX Runtime and `surefoot infer` the same inputs, and
// compares every output. The named one must be there, and must vary.
func compareWithInfer(t *testing.T, surefoot, policy, output string) {
	peer := openSession(t, policy)
	model, err := onnx.Read(policy)
	must(t, err)

	var lines bytes.Buffer
	var wants []map[string][]float32
	r := rand.New(rand.NewPCG(1, 2))
	// The larger scales saturate the normaliser's clip and the activations.
	for _, scale := range []float64{0, 0.01, 0.1, 1, 10, 1e3, 1e6} {
		for range 20 {
			line := map[string]tensor{}
			for _, port := range model.Graph.Inputs {
				randomise(r, peer.inputs[port.Name], scale)
				line[port.Name] = tensor{port.Shape(), peer.inputs[port.Name]}
			}
			must(t, json.NewEncoder(&lines).Encode(line))
			must(t, peer.Run())
			want := map[string][]float32{}
			for name, values := range peer.outputs {
				want[name] = slices.Clone(values)
			}
			wants = append(wants, want)
		}
	}
	if slices.EqualFunc(wants[0][output], wants[len(wants)-1][output], near) {
		t.Fatalf("output %q is absent or ignores its input; the outputs are %v", output, slices.Sorted(maps.Keys(peer.outputs)))
	}

	answers := json.NewDecoder(bytes.NewReader(run(t, lines.Bytes(), surefoot, "infer", policy)))
	for i, want := range wants {
		var got map[string]tensor
		must(t, answers.Decode(&got))
		for name, values := range want {
			if !slices.EqualFunc(got[name].Data, values, near) {
				t.Fatalf("line %d: %s is %v, but %v in ONNX Runtime", i+1, name, got[name].Data, values)
			}
		}
	}
}

func near(a, b float32) bool {
	return math.Abs(float64(a-b)) <= 1e-5*max(1, math.Abs(float64(b)))
}

func randomise(r *rand.Rand, values []float32, scale float64) {
	for i := range values {
		values[i] = float32(scale * r.NormFloat64())
	}
}

// run returns the standard output of a command that must succeed.
func run(t *testing.T, stdin []byte, name string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return stdout
}
