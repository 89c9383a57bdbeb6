package control

// ActionSize returns the number of values in a command's action.
func (c *Controller) ActionSize() int { return len(c.output.low) }

// HasGains reports whether an active command has kp and kd.
func (c *Controller) HasGains() bool { return c.output.hasGains() }

// ActionSize is the controller's, for when none is running. It opens the policy only if
// the joints have no names, since the policy may be what is broken.
func (c Config) ActionSize() (int, error) {
	if joints := c.Action.Joints(); len(joints) > 0 {
		return len(joints), nil
	}
	controller, err := New(c)
	if err != nil {
		return 0, err
	}
	return controller.ActionSize(), nil
}
