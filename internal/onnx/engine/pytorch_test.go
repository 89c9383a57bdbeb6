package engine

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

func TestPoliciesExportedByPyTorchMatchItAtAnotherBatchSize(t *testing.T) {
	dir, python := t.TempDir(), rig.NeedPython(t, "torch", "python3-torch")
	if out, err := exec.CommandContext(t.Context(), python, "testdata/pytorch_policies.py", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	paths, err := filepath.Glob(filepath.Join(dir, "*.onnx"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no policy was exported: %v", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var want struct {
				X     []float32
				Y     []float64
				Shape []int
			}
			data, err := os.ReadFile(path + ".json")
			if err != nil {
				t.Fatal(err)
			}
			if err := json.Unmarshal(data, &want); err != nil {
				t.Fatal(err)
			}
			m, err := onnx.Read(path)
			if err != nil {
				t.Fatal(err)
			}
			p := mustCompile(t, m, Options{Shapes: map[string][]int{"x": {3, 6, 8}}})
			copy(p.Input("x").Floats, want.X)
			if allocations := testing.AllocsPerRun(10, func() { mustRun(t, p) }); allocations != 0 {
				t.Errorf("a run allocates %v times", allocations)
			}
			compare(t, p.Outputs()[0], array{want.Shape, want.Y})
		})
	}
}
