package control

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/policy"
)

// Pilot is a policy with the belief that it acts on. It serves only the
// controller that made it.
type Pilot struct {
	actor
	belief     *belief.Belief
	forecast   *belief.Forecast
	beliefName string
	// beliefID is the same for two pilots whose beliefs have the same model.
	beliefID string
	sources  []onnx.Source
}

func newPilot(cfg Config, l *layout) (*Pilot, error) {
	opened, err := policy.Open(cfg.Policy, cfg.Action.Shaping, l.robot)
	if err != nil {
		return nil, err
	}
	p := &Pilot{actor: newActor(cfg, opened), sources: opened.Sources()}
	if err := p.openBelief(cfg); err != nil {
		return nil, err
	}
	p.forecast = p.belief.NewForecast()
	for _, c := range l.channels {
		if len(c.MaxStd) > 0 && (p.beliefName == belief.Hold || c.Setpoint) {
			return nil, config.Errorf(c.key+".max_std", "could never trip: a value that is held has no uncertainty to grow")
		}
	}
	if err := p.limitFear(cfg.Safety); err != nil {
		return nil, config.Under("safety.max_fear", err)
	}
	return p, nil
}

// NewBelief returns the belief that a controller would put before a policy.
func (c Config) NewBelief(behind *policy.Policy) (*belief.Belief, error) {
	p := &Pilot{actor: actor{policy: behind}, sources: behind.Sources()}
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
// the policy and its other files, the belief if that is a file, the other policies', and the fear model.
func (p *Pilot) Sources() []onnx.Source { return p.sources }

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
	p.policy.SeedChoices(0) // as when it was opened, so that a replay need not try it as often
	return err
}

// SubstituteModel is Substitute on the first policy, for Surefoot's own tools.
func (c *Controller) SubstituteModel(infer func(input, output []float32)) (inputs, outputs int, _ error) {
	return c.pilot.policy.Substitute(infer)
}

// uniformEstimate is a made-up estimate, whose values are also their own standard deviations.
type uniformEstimate []float64

func (s uniformEstimate) Mean() []float64 { return s }
func (s uniformEstimate) Std() []float64  { return s }
