package configs

import (
	"path/filepath"
	"testing"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/rig"
)

// The policies are other people's, so models with their ports stand in for them.
func TestEachExampleRobotFitsItsPolicysPorts(t *testing.T) {
	for name, ports := range map[string]struct {
		obs, actions int
		state        []string
	}{
		"go1-playground": {48, 12, nil},
		"g1-isaac-lab":   {480, 29, nil},
		"b2w-lstm":       {60, 16, []string{"h", "c"}},
	} {
		b := onnx.NewBuilder(name)
		weights := b.Constant(make([]float32, ports.obs*ports.actions), ports.obs, ports.actions)
		b.Output("actions", b.Node("MatMul", b.Input("obs", 1, ports.obs), weights), 1, ports.actions)
		for _, s := range ports.state {
			b.Output(s+"_out", b.Input(s+"_in", 1, 1, 256), 1, 1, 256)
		}
		cfg, err := daemon.LoadConfig(filepath.Join("robots", name+".yaml"))
		rig.Must(t, err)
		cfg.Policy.Model = rig.Write(t, filepath.Join(t.TempDir(), "policy.onnx"), b.Model().Encode())
		_, err = cfg.Controller()
		rig.Must(t, err)
	}
}
