package export

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/internal/rig"
	"github.com/surefoot-robotics/surefoot/train"
)

// tune starts from a model on the cart-pole with continuous actions, and returns the task and the export.
func tune(t *testing.T, model string, sets ...string) (train.Task, string) {
	base := []string{"start.model=" + model, "actions=continuous", "belief=hold", "max_steps=200", "envs=8", "start.std=2"}
	task := must(train.LoadTask("../configs/tasks/cartpole.yaml", slices.Concat(base, sets)...))
	dir, path := t.TempDir(), filepath.Join(t.TempDir(), "tuned.onnx")
	must(train.Run(t.Context(), task, dir, train.Options{}))
	must(Run(dir, path))
	return task, path
}

// weakGains pushes the cart the right way, but far too gently.
func weakGains(t *testing.T) string {
	return rig.WriteLinear(t, t.TempDir(), [][]float32{{0}, {0}, {3}, {0}})
}

func TestTuningImprovesAnotherToolsPolicyAndKeepsItsPorts(t *testing.T) {
	t.Parallel()
	original := weakGains(t)
	task, tuned := tune(t, original, "steps=60000", "start.warm_up=5000", "start.learning_rate=0.02")
	before, after := played(t, original, task.Sim, 30), played(t, tuned, task.Sim, 30)
	if after.ReturnMean < 1.5*before.ReturnMean {
		t.Errorf("the return went from %g to %g", before.ReturnMean, after.ReturnMean)
	}
	was, is := must(onnx.Read(original)), must(onnx.Read(tuned))
	if !slices.Equal(policyfile.PortNames(was.Graph.Inputs), policyfile.PortNames(is.Graph.Inputs)) || !slices.Equal(policyfile.PortNames(was.Graph.Outputs), policyfile.PortNames(is.Graph.Outputs)) || len(is.Metadata) > 0 {
		t.Errorf("got %+v, with %v", is.Graph, is.Metadata)
	}
}

func TestThePolicyStaysAsItIsWhileTheValueWarmsUp(t *testing.T) {
	original := weakGains(t)
	task, tuned := tune(t, original, "steps=4096", "start.warm_up=4096", "start.learning_rate=1")
	before, after := played(t, original, task.Sim, 5), played(t, tuned, task.Sim, 5)
	if before != after {
		t.Errorf("%+v became %+v", before, after)
	}
}

func TestATunedExportPassesItsSelfTestAndNamesItsNewBelief(t *testing.T) {
	original := filepath.Join(t.TempDir(), "policy.onnx")
	must(Run(trained(t, "cartpole", "actions=continuous", "inputs.last_action=true"), original))
	task, tuned := tune(t, original, "steps=4096", "start.warm_up=0", "start.learning_rate=0.01", "inputs.last_action=true", "smoothness=0.1")
	played(t, tuned, task.Sim, 1) // which runs the self-test
	if m := must(policyfile.ReadManifest(must(onnx.Read(tuned)).Metadata)); m.Belief != "hold" || m.Alarm != nil {
		t.Errorf("the belief is %s, and the alarm %v", m.Belief, m.Alarm)
	}
}

func TestAnExportIsTunedBehindItsOwnBeliefUnlessTheTaskNamesOne(t *testing.T) {
	original, model := exportBIPPO(t)
	path := filepath.Join(t.TempDir(), "tuned.onnx")
	must(Run(trained(t, "pendulum-ppo", "belief=", "start.model="+original), path))
	if gap := beliefGap(t, path, model, false); gap != 0 {
		t.Errorf("the daemon's belief is %g from the original's", gap)
	}
}

func TestAnExportForOtherChannelsOfTheSameSizeIsRefused(t *testing.T) {
	original := filepath.Join(t.TempDir(), "policy.onnx")
	must(Run(trained(t, "pendulum-ppo", "inputs.last_action=true"), original))
	task := must(train.LoadTask("../configs/tasks/cartpole.yaml", "actions=continuous", "start.model="+original))
	_, err := train.Run(t.Context(), task, t.TempDir(), train.Options{})
	rig.Refused(t, err, "was trained on the channels")
}

func TestAStartThatDoesNotFitIsRefused(t *testing.T) {
	model := "start.model=" + weakGains(t)
	for want, sets := range map[string][]string{
		"takes 4 values, but the task's observation and inputs give 3": {model},
		"set actions to continuous":                                    {model, "env=cartpole", "actions=discrete"},
		"must be ppo":                                                  {model, "algorithm=sac"},
		"keeps its own shape":                                          {model, "memory.kind=gru"},
		"needs start.model":                                            {"start.std=0.3"},
		"start.std":                                                    {model, "start.std=0"},
		"start.model: ":                                                {"start.model=gone.onnx"},
	} {
		task, err := train.LoadTask("../configs/tasks/pendulum-ppo.yaml", sets...)
		if err == nil {
			_, err = train.Run(t.Context(), task, t.TempDir(), train.Options{})
		}
		rig.Refused(t, err, want)
	}
}

// The fixture's model is one layer, whose tuned weights are 1, 2, 3 and 4, with a bias of 5.
func TestAVersion2RunExportsItsTunedWeights(t *testing.T) {
	path := filepath.Join(t.TempDir(), "policy.onnx")
	must(Run("../train/testdata/run-v2", path))
	cases := []policyfile.Case{{Inputs: map[string][]float32{"obs": {1, 10, 100, 1000}}, Outputs: map[string][]float32{"out": {4326}}}}
	_, err := verify(runtimes[0], must(onnx.Read(path)).Encode(), cases)
	rig.Must(t, err)
}
