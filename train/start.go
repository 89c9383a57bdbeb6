package train

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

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

// findStart takes a rehearsal's policy from its robot file, unless the task names one.
func (t *Task) findStart() error {
	if t.Start.Model != "" || t.Sim.Rehearsal.Config == "" {
		return nil
	}
	robot, err := daemon.LoadConfig(t.Sim.Rehearsal.Config)
	if err != nil {
		return config.Errorf("rehearsal.config", "%w", err)
	}
	t.Start.Output = cmp.Or(t.Start.Output, robot.Policy.Output)
	t.Start.Model, err = filepath.Abs(robot.Policy.Model)
	return err
}

func (t Task) checkStart() error {
	switch {
	case !t.tunes() && t.Start != defaultStart && t.Start != (StartConfig{}):
		return config.Errorf("start", "needs start.model, the policy to tune")
	case !t.tunes():
		return nil
	case t.Sim.Rehearsal.Model != "" && t.Inputs != (Inputs{}):
		return config.Errorf("inputs", "cannot go with a rehearsal, whose robot file says what the policy sees")
	case t.Algorithm != "ppo":
		return config.Errorf("algorithm", "must be ppo to tune a policy, not %s", t.Algorithm)
	case t.Memory.On():
		return config.Errorf("memory.kind", "must be none: a tuned policy keeps its own shape")
	}
	return config.Under("start", cmp.Or(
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

	// These are set by open.
	network  *densenet.Network
	manifest *policyfile.Manifest // nil if another tool wrote the model
}

// readStart returns the policy that a task tunes, or nil. A run in resumeDir, unless
// that is "", keeps its own copy: the file may have been replaced by its export.
func readStart(t Task, resumeDir string) (*startSpec, error) {
	if !t.tunes() {
		return nil, nil
	}
	if resumeDir != "" {
		if stored, err := Open(resumeDir); err == nil && stored.nets.Start != nil {
			return stored.nets.Start, nil
		}
	}
	model, err := onnx.Read(t.Start.Model)
	if err != nil {
		return nil, config.Under("start.model", err)
	}
	start := &startSpec{Model: model.Encode(), Output: t.Start.Output, Rehearsed: t.Sim.Rehearsal.Model != ""}
	if err := start.open(); err != nil {
		return nil, config.Errorf("start.model", "%s cannot be tuned: %w", t.Start.Model, err)
	}
	return start, nil
}

// wiredByManifest reports whether the policy is an export that reads the task's own channels.
func (s *startSpec) wiredByManifest() bool { return s != nil && s.manifest != nil && !s.Rehearsed }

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
	s.manifest, err = policyfile.ReadManifest(model.Metadata)
	if err != nil {
		return err
	}
	if s.manifest != nil && len(s.manifest.ActionValues) > 0 {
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
	case !s.Start.wiredByManifest():
		return nil
	}
	switch m := s.Start.manifest; {
	case !slices.Equal(m.Channels, s.Channels) || !slices.Equal(s.ports(), s.taskPorts()):
		return config.Errorf("start.model", "was trained on the channels %v and the inputs %v, but the task has %v and %v",
			m.Channels, s.ports(), s.Channels, s.taskPorts())
	case math.Abs(m.Period-s.Period) > s.Period/100:
		return config.Errorf("start.model", "was trained at a period of %g s, but the task's is %g s", m.Period, s.Period)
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
