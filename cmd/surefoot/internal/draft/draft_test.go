package draft

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// drafted returns the checked robot file of a model with two actions.
func drafted(t *testing.T, inputs int, metadata map[string]string) daemon.Config {
	t.Helper()
	dir := t.TempDir()
	model, err := onnx.Read(rig.WriteLinear(t, dir, slices.Repeat([][]float32{{1, 2}}, inputs)))
	rig.Must(t, err)
	model.Metadata = metadata
	text, err := Robot(model, "policy.onnx")
	rig.Must(t, err)
	cfg, err := daemon.LoadConfig(rig.Write(t, filepath.Join(dir, "robot.yaml"), text))
	if err == nil {
		_, err = cfg.Controller()
	}
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return cfg
}

func TestJointsPoseScaleAndHistoryComeFromTheMetadata(t *testing.T) {
	joints := []string{"hip: {x}", "knee\nsafe: 9 #"}
	cfg := drafted(t, 3*12, map[string]string{
		"joint_names": joints[0] + "," + joints[1], "default_joint_pos": "0.100,-0.700", "action_scale": "0.25", "step_dt": "0.01",
		"observation_names": "base_ang_vel,command,joint_pos,joint_vel,actions",
	})
	in, pose := cfg.Policy.Inputs[0], []float64{0.1, -0.7}
	velocity := cfg.Sensors[2].Channels[1]
	if !slices.Equal(cfg.Action.Offset, pose) || !slices.Equal(in.Observation[2].Offset, pose) || cfg.Action.Scale[0] != 0.25 ||
		!slices.Equal(velocity.Names, joints) || velocity.RateOf != "joint_pos" || !cfg.Sensors[1].Channels[0].Setpoint ||
		in.History.Length != 3 || in.Observation[4].Term != "last_action" || cfg.Loop.Period != 10*time.Millisecond {
		t.Errorf("got %+v", cfg)
	}
}

func TestMetadataThatDoesNotFitStillGivesAFileThatChecks(t *testing.T) {
	for _, metadata := range []map[string]string{
		nil,
		{"observation_names": "scan,joint_pos,joint_pos"},
		{"observation_names": "a,b", "joint_names": "only", "action_scale": "nan", "default_joint_pos": "[1, 2, 3]"},
		{"kinfer_metadata": `{"action_scale": 0.5, "sim_dt": 0.001, "sim_decimation": 5}`},
	} {
		if cfg := drafted(t, 7, metadata); cfg.Action.Safe.Mode != "release" {
			t.Errorf("%v gave %+v", metadata, cfg)
		}
	}
}
