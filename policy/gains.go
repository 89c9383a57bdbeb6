package policy

import (
	"errors"
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// gains are in the command's order. Both are nil if the policy has none.
type gains struct{ kp, kd []float32 }

// Gains returns the PD gains that go with the policy's commands, or nil if it has none.
func (p *Policy) Gains() (kp, kd []float32) { return p.gains.kp, p.gains.kd }

func (g Gain) isSet() bool { return g.Mode != "" || len(g.Values) > 0 }

func (p *Policy) newGains(cfg Shaping) (g gains, err error) {
	switch {
	case !cfg.Kp.isSet() && !cfg.Kd.isSet():
		return g, nil
	case !cfg.Kp.isSet():
		return g, config.Errorf("kp", "is required with kd")
	case !cfg.Kd.isSet():
		return g, config.Errorf("kd", "is required with kp")
	}
	g.kp, err = p.newGain("kp", cfg.Kp, p.main.metadata.Kp(), cfg.Names)
	if err != nil {
		return g, err
	}
	g.kd, err = p.newGain("kd", cfg.Kd, p.main.metadata.Kd(), cfg.Names)
	return g, err
}

func (p *Policy) newGain(key string, cfg Gain, trained []float64, joints []string) ([]float32, error) {
	values := cfg.Values
	switch cfg.Mode {
	case "":
	case "model":
		var err error
		values, err = p.inCommandOrder(trained, joints)
		if err != nil {
			return nil, config.Errorf(key, "is left to %s, but %w", p.main.file, err)
		}
	default:
		return nil, config.Errorf(key, "must be numbers or model, not %q", cfg.Mode)
	}
	return config.SpreadGain(key, values, len(p.shaper.index))
}

// inCommandOrder reorders a list of the metadata's. joints is what the config calls the model's outputs.
func (p *Policy) inCommandOrder(trained []float64, joints []string) ([]float64, error) {
	named := p.main.metadata.Joints()
	switch {
	case len(trained) == 0:
		return nil, errors.New("its metadata has no gains: give numbers")
	case len(trained) != p.shaper.modelSize():
		return nil, fmt.Errorf("its metadata has %d gains for %d actions", len(trained), p.shaper.modelSize())
	case slices.Contains(p.shaper.index, undriven):
		return nil, errors.New("it has no gains for the undriven motors: give numbers")
	case len(named) == len(joints) && !slices.Equal(named, joints):
		return nil, errors.New("its metadata lists other joints than action.names does, or in another order")
	}
	var values []float64
	for _, i := range p.shaper.index {
		values = append(values, trained[i])
	}
	return values, nil
}
