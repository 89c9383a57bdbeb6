package control

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/policy"
)

// Pilot is a policy with the belief that it acts on. It serves only the
// controller that made it.
type Pilot struct {
	policy     *policy.Policy
	belief     *belief.Belief
	beliefName string
	// beliefID is the same for two pilots whose beliefs have the same model.
	beliefID  string
	sources   []onnx.Source
	maxFear   float64
	tooAfraid string // written ahead, since a tick may not allocate
}

func newPilot(cfg Config, l *layout) (p *Pilot, err error) {
	p = &Pilot{maxFear: math.Inf(1)}
	p.policy, err = policy.Open(cfg.Policy, cfg.Action.Shaping, l.robot)
	if err != nil {
		return nil, err
	}
	p.sources = p.policy.Sources()
	if err := p.openBelief(cfg); err != nil {
		return nil, err
	}
	for _, c := range l.channels {
		if len(c.MaxStd) > 0 && (p.beliefName == belief.Hold || c.Setpoint) {
			return nil, config.Errorf(c.key+".max_std", "could never trip: a value that is held has no uncertainty to grow")
		}
	}
	if err := p.limitFear(cfg.Safety.MaxFear); err != nil {
		return nil, config.Under("safety.max_fear", err)
	}
	return p, nil
}

// NewBelief returns the belief that a controller would put before a policy.
func (c Config) NewBelief(behind *policy.Policy) (*belief.Belief, error) {
	p := &Pilot{policy: behind, sources: behind.Sources()}
	err := p.openBelief(c)
	return p.belief, err
}

func (p *Pilot) openBelief(cfg Config) (err error) {
	spec := cfg.BeliefSpec()
	spec.Actions = len(p.policy.Neutral())
	p.beliefName = cmp.Or(cfg.Belief.Model, p.policy.Belief(), belief.Kinematic)
	switch {
	case cfg.Belief.Model == "" && p.policy.BeliefModel() != nil:
		return p.openEmbeddedBelief(spec)
	case p.beliefName == belief.Hold || p.beliefName == belief.Kinematic:
		p.beliefID = p.beliefName
		p.belief, err = belief.New(p.beliefName, spec)
		return cfg.blameBelief(err)
	}
	model, err := belief.Load(p.beliefName)
	if err != nil {
		return cfg.blameBelief(err)
	}
	p.beliefID = model.Source().SHA256
	if cfg.Belief.Model != "" {
		p.sources = append(p.sources, model.Source())
	}
	p.belief, err = model.New(spec)
	return cfg.blameBelief(err)
}

func (p *Pilot) openEmbeddedBelief(spec belief.Spec) error {
	model, err := belief.Decode(p.policy.BeliefModel())
	if err != nil {
		return config.Errorf("policy.model", "the belief in %s is damaged: %v", p.path(), err)
	}
	p.beliefID = "within " + p.SHA256()
	p.belief, err = model.New(spec)
	if err != nil {
		return config.Errorf("belief.model", "is left to %s, but %v, or name %s", p.path(), err, belief.Kinematic)
	}
	return nil
}

func (p *Pilot) path() string { return p.sources[0].Path }

// SHA256 returns the digest of the policy's model as it was read, with any
// weights that it keeps in other files.
func (p *Pilot) SHA256() string { return p.sources[0].SHA256 }

// Sources identifies, to Surefoot's own tools, each model that the config names:
// the policy, its encoders, and then the belief if that is a file.
func (p *Pilot) Sources() []onnx.Source { return p.sources }

func (p *Pilot) limitFear(limit Threshold) error {
	_, hasFear := p.policy.Fear()
	switch {
	case limit.Mode == "" && limit.Value == nil:
		return nil
	case !hasFear:
		return fmt.Errorf("could never trip: %s has no output named fear", p.path())
	case limit.Value != nil:
		p.maxFear = *limit.Value
	case limit.Mode != "auto":
		return fmt.Errorf("must be a number or auto, not %q", limit.Mode)
	default:
		threshold, calibrated := p.policy.Alarm()
		if !calibrated {
			return fmt.Errorf("is auto, but %s has no calibrated threshold: give a number", p.path())
		}
		p.maxFear = threshold
	}
	p.tooAfraid = fmt.Sprintf("too much fear: the policy's is past safety.max_fear of %.4g", p.maxFear)
	return nil
}

func (p *Pilot) perceive(commanded []float32, readings []belief.Reading) {
	p.belief.Predict(commanded)
	p.belief.Update(readings)
}

func (p *Pilot) restart() {
	p.belief.Restart()
	p.policy.Reset()
}

// act returns the policy's action, or why there is none.
func (p *Pilot) act() (action []float32, failure string) {
	action, err := p.policy.Act(p.belief)
	if err != nil {
		return nil, err.Error()
	}
	fear, _ := p.policy.Fear()
	fearIsLimited := p.tooAfraid != ""
	if fearIsLimited && (fear > p.maxFear || math.IsNaN(fear)) {
		return nil, p.tooAfraid
	}
	return action, ""
}

// Try runs the policy once on a made-up estimate, and leaves its memory cleared.
// It is for a pilot that neither drives nor runs in shadow.
func (p *Pilot) Try() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it panicked: %v", cause)
		}
	}()
	_, err = p.policy.Act(uniformEstimate(slices.Repeat([]float64{0.5}, len(p.belief.Mean()))))
	p.policy.Reset()
	return err
}

// uniformEstimate is a made-up estimate, whose values are also their own standard deviations.
type uniformEstimate []float64

func (s uniformEstimate) Mean() []float64 { return s }
func (s uniformEstimate) Std() []float64  { return s }
