package control

// ActionSize returns the number of values in a command's action.
func (c *Controller) ActionSize() int { return len(c.output.low) }

// HasGains reports whether an active command has kp and kd.
func (c *Controller) HasGains() bool { return c.output.hasGains() }
