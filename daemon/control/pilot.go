package control

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/policy"
)

// Pilot is a policy with the belief that it acts on. It serves only the
// controller that made it.
type Pilot struct {
	model      string
	policy     *policy.Policy
	belief     *belief.Belief
	beliefName string
	embedded   bool // the belief came with the policy, and suits no other
	maxFear    float64
	tooAfraid  string // written ahead, since a tick may not allocate
}

func newPilot(cfg Config) (p *Pilot, err error) {
	p = &Pilot{model: cfg.Policy.Model, maxFear: math.Inf(1)}
	if p.policy, err = policy.Open(cfg.Policy, cfg.Action.Shaping, cfg.robot()); err != nil {
		return nil, err
	}
	p.beliefName = cmp.Or(cfg.Belief.Model, p.policy.Belief(), belief.Kinematic)
	if p.embedded = cfg.Belief.Model == "" && p.policy.BeliefModel() != nil; p.embedded {
		p.belief, err = p.embeddedBelief(cfg)
	} else {
		p.belief, err = cfg.newBelief(p.beliefName, len(p.policy.Neutral()))
	}
	if err != nil {
		return nil, err
	}
	for key, c := range cfg.channels() {
		if len(c.MaxStd) > 0 && (p.beliefName == belief.Hold || c.Setpoint) {
			return nil, config.Errorf(key+".max_std", "could never trip: a value that is held has no uncertainty to grow")
		}
	}
	return p, config.Under("safety.max_fear", p.limitFear(cfg.Safety.MaxFear))
}

func (p *Pilot) embeddedBelief(cfg Config) (*belief.Belief, error) {
	model, err := belief.Decode(p.policy.BeliefModel())
	if err != nil {
		return nil, config.Errorf("policy.model", "the belief in %s is damaged: %v", p.model, err)
	}
	spec := cfg.BeliefSpec()
	spec.Actions = len(p.policy.Neutral())
	b, err := model.New(spec)
	if err != nil {
		return nil, config.Errorf("belief.model", "is left to %s, but %v, or name %s", p.model, err, belief.Kinematic)
	}
	return b, nil
}

func (p *Pilot) limitFear(limit Threshold) error {
	switch _, afraid := p.policy.Fear(); {
	case limit.Mode == "" && limit.Value == nil:
		return nil
	case !afraid:
		return fmt.Errorf("could never trip: %s has no output named fear", p.model)
	case limit.Value != nil:
		p.maxFear = *limit.Value
	case limit.Mode != "auto":
		return fmt.Errorf("must be a number or auto, not %q", limit.Mode)
	default:
		var calibrated bool
		if p.maxFear, calibrated = p.policy.Alarm(); !calibrated {
			return fmt.Errorf("is auto, but %s has no calibrated threshold: give a number", p.model)
		}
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
	if fear, _ := p.policy.Fear(); p.tooAfraid != "" && !(fear <= p.maxFear) {
		return nil, p.tooAfraid
	}
	return action, ""
}

// Pilot returns the one that drives.
func (c *Controller) Pilot() *Pilot { return c.pilot }

// NewPilot loads another model in the place of policy.model, and checks that it
// fits the robot and runs. Unlike every other method, any goroutine may call it
// at any time.
func (c *Controller) NewPilot(model string) (*Pilot, error) {
	cfg := c.cfg
	cfg.Policy.Model = model
	p, err := newPilot(cfg)
	if err != nil {
		return nil, err
	}
	action, err := p.policy.Act(steady(slices.Repeat([]float64{0.5}, len(p.belief.Mean()))))
	if err != nil {
		return nil, fmt.Errorf("its trial run failed: %w", err)
	}
	if len(action) != len(c.output.buffer) {
		return nil, fmt.Errorf("it commands %d values, but the robot takes %d", len(action), len(c.output.buffer))
	}
	return p, nil
}

// steady is an estimate whose values are also their own standard deviations.
type steady []float64

func (s steady) Mean() []float64 { return s }
func (s steady) Std() []float64  { return s }

// Switch hands the robot to p from the next tick on, with its memory cleared.
func (c *Controller) Switch(p *Pilot) {
	if p == c.shadow.pilot { // its belief is up to date
		c.shadow = shadow{}
		p.policy.Reset()
	} else {
		c.brief(p, c.pilot)
	}
	c.pilot = p
}

// brief readies p with what from believes.
func (c *Controller) brief(p, from *Pilot) {
	if p.policy.Reset(); p.beliefName == from.beliefName && !p.embedded && !from.embedded {
		p.belief = from.belief
		return
	}
	c.seed(p.belief, from.belief)
}

// seed restarts b from another belief's mean.
func (c *Controller) seed(b, from *belief.Belief) {
	var readings []belief.Reading
	mean, std := from.Mean(), from.Std()
	for _, channel := range c.cfg.channels() {
		start := c.cfg.start(channel.Name)
		for k := range channel.Len() {
			reading := belief.Reading{Index: len(readings), Value: mean[start+k]}
			if math.IsInf(std[start+k], 1) {
				reading.Value = math.NaN()
			}
			readings = append(readings, reading)
		}
	}
	b.Clear()
	b.Update(readings)
	b.Restart()
}
