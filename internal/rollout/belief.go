package rollout

import (
	"cmp"
	"strings"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/internal/policyfile"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/sim"
)

// IsBeliefFile reports whether a task's belief is a path, and not a name.
func IsBeliefFile(name string) bool { return strings.ContainsAny(name, "./") }

// BeliefName returns the belief that a task asks for, as a manifest names it.
func BeliefName(cfg sim.Config) string {
	switch {
	case cfg.Rehearsal.Model != "": // its observations have passed through a belief already
		return belief.Hold
	case IsBeliefFile(cfg.Belief):
		return policyfile.LearnedBelief
	}
	return cmp.Or(cfg.Belief, belief.Kinematic)
}

// CheckBelief refuses a belief that a task cannot be trained behind. It opens no file.
func CheckBelief(cfg sim.Config) error {
	name := cmp.Or(cfg.Belief, belief.Kinematic)
	if name == belief.Hold || name == belief.Kinematic || IsBeliefFile(name) {
		return nil
	}
	return config.Errorf("belief", "must be %s, %s or the path of a model from surefoot fit, such as ./belief.onnx, not %q",
		belief.Hold, belief.Kinematic, name)
}

// believeTask takes up the belief that a task asks for.
func (e *Envs) believeTask(cfg sim.Config) error {
	if err := CheckBelief(cfg); err != nil {
		return err
	}
	if name := BeliefName(cfg); name != policyfile.LearnedBelief {
		return e.BelieveAs(name, nil)
	}
	model, err := belief.Load(cfg.Belief)
	if err != nil {
		return config.Under("belief", err)
	}
	file := model.Source().Data
	if file == nil {
		return config.Errorf("belief", "%s is over %d MiB, the most that an export carries", cfg.Belief, onnx.MaxKept>>20)
	}
	if err := e.Believe(file); err != nil {
		return config.Errorf("belief", "%s does not fit the task: %w", cfg.Belief, err)
	}
	return nil
}

// Believe puts a learned model's file under every belief. The first call must come
// before any Step. Later ones, with models of the same shape, keep the estimates.
func (e *Envs) Believe(file []byte) error {
	model, err := belief.Decode(file)
	if err != nil {
		return err
	}
	if e.model == nil {
		if err := e.replaceBeliefs(model.New); err != nil {
			return err
		}
	}
	e.model = file
	return model.Takeover(e.beliefs...)
}

// BeliefModel returns the file that was last believed, or nil.
func (e *Envs) BeliefModel() []byte { return e.model }

// BelieveAsPolicy takes up a policy's own belief, unless the task names one or is a rehearsal.
func (e *Envs) BelieveAsPolicy(task sim.Config, p *policy.Policy) error {
	if task.Belief != "" || task.Rehearsal.Model != "" {
		return nil
	}
	return e.BelieveAs(p.Belief(), p.BeliefModel())
}

// BelieveAs takes up, before any Step, the belief that a policy was trained
// behind: the model that it carries, or else the one it names, or else kinematic.
func (e *Envs) BelieveAs(name string, file []byte) error {
	if file != nil {
		return e.Believe(file)
	}
	build := func(spec belief.Spec) (*belief.Belief, error) {
		return belief.New(cmp.Or(name, belief.Kinematic), spec)
	}
	return config.Under("belief", e.replaceBeliefs(build))
}

// replaceBeliefs gives each environment a new belief, started on its present readings.
func (e *Envs) replaceBeliefs(build func(belief.Spec) (*belief.Belief, error)) error {
	for i := range e.beliefs {
		b, err := build(BeliefSpec(e.Spec()))
		if err != nil {
			return err
		}
		e.beliefs[i] = b
		e.startEpisode(i)
	}
	return nil
}
