package train

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/train/internal/densenet"
)

// StartConfig is the start section of a task file: a policy to tune, in the place of a random one.
type StartConfig struct {
	// Model is the path of a dense ONNX policy, and Output names its action if that is in
	// doubt. Under a rehearsal, they default to the robot file's.
	Model  string `key:"model"`
	Output string `key:"output"`
	// WarmUp is the number of steps in which only the value learns.
	WarmUp int `key:"warm_up"`
	// LearningRate is the policy's. The value keeps ppo.learning_rate.
	LearningRate float64 `key:"learning_rate"`
	// Std is the first spread of exploration, in the units of the model's output.
	Std float64 `key:"std"`
}

var defaultStart = StartConfig{WarmUp: 50_000, LearningRate: 5e-5, Std: 0.15}

// tunes reports whether the task starts from a policy.
func (t Task) tunes() bool { return t.Start.Model != "" || t.Sim.Rehearsal.Model != "" }

func (t Task) checkStart() error {
	switch {
	case !t.tunes() && t.Start.Output != "":
		return config.Errorf("start.output", "needs start.model")
	case !t.tunes():
		return nil
	case t.Algorithm != "ppo":
		return config.Errorf("algorithm", "must be ppo to tune a policy, not %s", t.Algorithm)
	case t.Memory.On():
		return config.Errorf("memory.kind", "must be none: a tuned policy keeps its own shape")
	}
	return config.Under("start", firstError(
		atLeast("warm_up", t.Start.WarmUp, 0),
		positive("learning_rate", t.Start.LearningRate),
		positive("std", t.Start.Std),
	))
}

// startSpec is the policy that a run started from. A checkpoint stores it, with the tuned parameters beside it.
type startSpec struct {
	Model  []byte `json:"model"`
	Output string `json:"output"`
	// Rehearsed says that a robot file's own belief and wiring stood between the simulator and the policy.
	Rehearsed bool `json:"rehearsed,omitempty"`

	network *densenet.Network // set by open
}

// readStart returns the policy that a task tunes, or nil.
func readStart(t Task) (*startSpec, error) {
	if !t.tunes() {
		return nil, nil
	}
	path, output := t.Start.Model, t.Start.Output
	rehearsed := t.Sim.Rehearsal.Model != ""
	key := "start.model"
	if rehearsed {
		robot, err := daemon.LoadConfig(t.Sim.Rehearsal.Config)
		if err != nil {
			return nil, config.Under("rehearsal.config", err)
		}
		if path == "" {
			key = "rehearsal.config"
		}
		path, output = cmp.Or(path, robot.Policy.Model), cmp.Or(output, robot.Policy.Output)
	}
	model, err := onnx.Read(path)
	if err != nil {
		return nil, config.Under(key, err)
	}
	start := &startSpec{Model: model.Encode(), Output: output, Rehearsed: rehearsed}
	if err := start.open(); err != nil {
		return nil, config.Errorf(key, "%s cannot be tuned: %w", path, err)
	}
	return start, nil
}

func (s *startSpec) open() error {
	// A checkpoint holds the model in base 64, and its weights again as text.
	const maxBytes = maxCheckpointBytes / 8
	if len(s.Model) > maxBytes {
		return fmt.Errorf("it is over the limit of %d MiB", maxBytes>>20)
	}
	model, err := onnx.Decode(s.Model)
	if err != nil {
		return err
	}
	manifest, err := policyfile.ReadManifest(model.Metadata)
	if err != nil {
		return err
	}
	if manifest != nil && len(manifest.ActionValues) > 0 {
		return errors.New("only continuous actions can be tuned")
	}
	s.network, err = densenet.New(model, s.Output)
	if err != nil {
		return err
	}
	s.Output = s.network.Output.Name
	return nil
}

// checkStart refuses a policy that does not fit the task.
func (s policySpec) checkStart() error {
	if s.Start == nil {
		return nil
	}
	network := s.Start.network
	given := 0
	for _, port := range s.taskPorts() {
		given += port.size
	}
	switch {
	case s.discrete():
		return config.Errorf("start.model", "only continuous actions can be tuned: set actions to continuous")
	case network.InputSize() != given:
		return config.Errorf("start.model", "takes %d values, but the task's observation and inputs give %d", network.InputSize(), given)
	case network.Output.Size != len(s.Low):
		return config.Errorf("start.model", "gives %d values in output %q, but the task's action has %d",
			network.Output.Size, network.Output.Name, len(s.Low))
	}
	return nil
}

// Tuned returns the model that the run started from, with the weights that it has now, and
// whether a robot file wired it. It returns nil for a policy that started at random.
func (p *Policy) Tuned() (model *onnx.Model, rehearsed bool) {
	if start := p.nets.Start; start != nil {
		return start.network.Model(), start.Rehearsed
	}
	return nil, false
}
