package export

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/train"
)

func TestEveryMemoryExportsAsOneStepThatBothRuntimesReproduce(t *testing.T) {
	for _, kind := range []string{"kf", "kf-u", "vssm", "gru", "lstm", "lem", "linoss", "mamba", "transformer"} {
		for _, shape := range []string{"memory.norm=false", "memory.norm=true", "memory.layers=2"} {
			t.Run(kind+" "+shape, func(t *testing.T) {
				t.Parallel()
				task, err := train.LoadTask("../configs/tasks/pendulum-ppo.yaml", "steps=512", "max_steps=8", "memory.size=6", "memory.kind="+kind, shape)
				rig.Must(t, err)
				dir := t.TempDir()
				_, err = train.Run(t.Context(), task, dir, train.Options{})
				rig.Must(t, err)
				r, err := Run(dir, filepath.Join(dir, "policy.onnx"))
				if err != nil || len(r.Checks) != 2 || !slices.Contains(r.Inputs, "state_in") || !slices.Contains(r.Outputs, "state_out") || r.TemporalRange <= 0 {
					t.Errorf("got %+v, %v", r, err)
				}
			})
		}
	}
}
