package report

import (
	"path/filepath"
	"reflect"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/internal/rollout"
	"github.com/surefoot-robotics/surefoot/train"
)

func TestAPolicyThatCarriesNoBeliefIsPlayedBehindItsTasks(t *testing.T) {
	task, err := train.LoadTask(filepath.Join(rig.Root(t), "configs/tasks/pendulum-ppo.yaml"))
	rig.Must(t, err)
	trial := rollout.Trial{Model: rig.WriteLinear(t, t.TempDir(), [][]float32{{0}, {-1}, {-0.2}}), Task: task.Sim, Seed: 1}
	for belief, isHolding := range map[string]bool{"hold": true, "kinematic": false} {
		trial.Task.Belief = belief
		panels, err := lossPanels(t.Context(), trial, 2)
		rig.Must(t, err)
		own, holding := panels[0].Series[0], panels[0].Series[1]
		own.Name = holding.Name
		if reflect.DeepEqual(own, holding) != isHolding {
			t.Errorf("behind %s it scores %v, and holding %v", belief, own, holding)
		}
	}
}
