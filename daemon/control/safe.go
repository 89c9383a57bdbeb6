package control

import (
	"errors"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

var errNoGains = errors.New("needs action.kp and action.kd too, or the policy would be left with these gains")

// safeAction is what is commanded while the robot is not driven.
type safeAction struct {
	hold   bool      // the last command, with its gains
	action []float32 // nil to release or to damp
	gains  gains
}

func (s *safeAction) damps() bool { return s.action == nil && s.gains.kd != nil }

// resolveSafe is the one place that decides the safe action. stiff are the gains for fixed values.
func (a Action) resolveSafe(low, high []float32, stiff gains) (safeAction, error) {
	switch {
	case a.Safe.Mode == "damp" && stiff.kp == nil:
		return safeAction{}, config.Under("safe", errNoGains)
	case a.Safe.Mode == "damp":
		return a.resolveDamping(len(low))
	case len(a.Damping) > 0:
		return safeAction{}, config.Errorf("damping", "is only for `safe: damp`")
	case a.Safe.Mode == "hold":
		return safeAction{hold: true}, nil
	case a.Safe.Mode == "release":
		return safeAction{}, nil
	case len(a.Safe.Values) == 0:
		return safeAction{}, config.Errorf("safe", "must be values, release, damp or hold, not %q", a.Safe.Mode)
	}
	action, err := spreadWithin("safe", a.Safe.Values, low, high)
	return safeAction{action: action, gains: stiff}, err
}

// resolveDamping gives no action, so that a driver which knows nothing of gains goes limp.
func (a Action) resolveDamping(size int) (safeAction, error) {
	if len(a.Damping) == 0 {
		return safeAction{}, config.Errorf("damping", "is required for `safe: damp`: each motor's kd")
	}
	kd, err := config.SpreadGain("damping", a.Damping, size)
	return safeAction{gains: gains{kp: make([]float32, size), kd: kd}}, err
}

// spreadWithin returns a command from a setting, and refuses one that is beyond the limits.
func spreadWithin(key string, setting []float64, low, high []float32) ([]float32, error) {
	values, err := config.Spread(key, setting, len(low), 0)
	if err != nil {
		return nil, err
	}
	action := make([]float32, len(values))
	for k, x := range values {
		action[k] = float32(x)
		if !(low[k] <= action[k] && action[k] <= high[k]) {
			return nil, config.Errorf(key, "%g is outside action.min and action.max (element %d)", x, k)
		}
	}
	return action, nil
}

// SafeCommand returns what is commanded while the robot is not driven, with no State.
// Under `safe: hold` no fixed command is safe, and fixed is false.
func (c *Controller) SafeCommand() (command Command, fixed bool) {
	s := &c.safe
	return Command{Action: slices.Clone(s.action), Kp: slices.Clone(s.gains.kp), Kd: slices.Clone(s.gains.kd)}, !s.hold
}

// SafeCommand is the controller's, for when none is running. It opens the policy
// only if it must, since the policy may be what is broken.
func (c Config) SafeCommand() (command Command, fixed bool, err error) {
	joints := len(c.Action.Joints())
	switch mode := c.Action.Safe.Mode; {
	case mode == "damp" && joints > 0:
		safe, err := c.Action.resolveDamping(joints)
		return Command{Kp: safe.gains.kp, Kd: safe.gains.kd}, err == nil, config.Under("action", err)
	case mode != "damp" && mode != "":
		safe, err := c.Action.resolveSafe(nil, nil, gains{})
		return Command{}, err == nil && !safe.hold, config.Under("action", err)
	}
	controller, err := New(c)
	if err != nil {
		return Command{}, false, err
	}
	command, fixed = controller.SafeCommand()
	return command, fixed, nil
}

// SafeAction is SafeCommand without the gains. The action is nil to release.
func (c *Controller) SafeAction() (action []float32, fixed bool) {
	command, fixed := c.SafeCommand()
	return command.Action, fixed
}

// SafeAction is SafeCommand without the gains.
func (c Config) SafeAction() (action []float32, fixed bool, err error) {
	command, fixed, err := c.SafeCommand()
	return command.Action, fixed, err
}
