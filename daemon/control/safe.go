package control

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// resolve is the one place that decides the safe action. Only values need the limits.
func (s Safe) resolve(low, high []float32) (action []float32, fixed bool, err error) {
	switch {
	case s.Mode == "hold":
		return nil, false, nil
	case s.Mode == "release":
		return nil, true, nil
	case len(s.Values) == 0:
		return nil, false, config.Errorf("safe", "must be values, release or hold, not %q", s.Mode)
	}
	values, err := config.Spread("safe", s.Values, len(low), 0)
	if err != nil {
		return nil, false, err
	}
	for k, x := range values {
		action = append(action, float32(x))
		if !(low[k] <= action[k] && action[k] <= high[k]) {
			return nil, false, config.Errorf("safe", "%g is outside action.min and action.max (element %d)", x, k)
		}
	}
	return action, true, nil
}

// SafeAction returns what is commanded outside Active, which is nil to release.
// Under `safe: hold` no fixed action is safe, and fixed is false.
func (c *Controller) SafeAction() (action []float32, fixed bool) {
	return slices.Clone(c.output.safe), !c.output.hold
}

// SafeAction is the controller's, for when none is running. It opens the policy
// only to check values, since the policy may be what is broken.
func (c Config) SafeAction() (action []float32, fixed bool, err error) {
	if c.Action.Safe.Mode != "" {
		action, fixed, err = c.Action.Safe.resolve(nil, nil)
		return action, fixed, config.Under("action", err)
	}
	controller, err := New(c)
	if err != nil {
		return nil, false, err
	}
	action, fixed = controller.SafeAction()
	return action, fixed, nil
}
