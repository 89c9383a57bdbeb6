package control

import (
	"fmt"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// isRequired reports whether the value's silence is a fault.
func (v *value) isRequired() bool { return !v.setpoint && !v.optional }

func (s *sensor) isRequired() bool {
	return slices.ContainsFunc(s.values, func(v value) bool { return v.isRequired() })
}

// isOptional reports whether every sensor of a channel is.
func (l *layout) isOptional(name string) bool {
	required := func(c placedChannel) bool { return c.Name == name && (!c.Optional || c.Setpoint) }
	return !slices.ContainsFunc(l.channels, required)
}

// checkOptional refuses to rest on a guess where the robot starts, where it is sent, or whether it has fallen.
func (c *Controller) checkOptional() error {
	type use struct{ key, channel string }
	uses := []use{
		{"action.position", c.cfg.Action.Position},
		{"action.relative_to", c.cfg.Action.RelativeTo},
		{"safety.tilt.channel", c.cfg.Safety.Tilt.Channel},
	}
	for i, named := range c.cfg.Policies {
		uses = append(uses, use{policyKey(i+1) + ".action.relative_to", named.Action.RelativeTo})
	}
	for _, u := range uses {
		if u.channel != "" && c.layout.isOptional(u.channel) {
			return config.Errorf(u.key, "%s is optional, but this must be measured: give it a sensor that is not", u.channel)
		}
	}
	isOptional := func(v *value) bool { return v.optional }
	if slices.ContainsFunc(c.inbox.values, isOptional) && !slices.ContainsFunc(c.inbox.values, (*value).isRequired) {
		return config.Errorf("sensors", "every channel is optional or a setpoint, so the robot could be driven blind for ever")
	}
	return nil
}

// optionalWarnings names each optional channel that the belief could not do without.
func (c *Controller) optionalWarnings() (warnings []string) {
	if c.pilot.belief.Learned() {
		return nil
	}
	for _, channel := range c.layout.channels {
		if channel.Optional && c.layout.isOptional(channel.Name) {
			warnings = append(warnings, fmt.Sprintf(
				"%s is optional, but the %s belief cannot infer it from the other channels: learn one with `surefoot fit`",
				channel.Name, c.pilot.beliefName))
		}
	}
	return warnings
}

// silenceWarnings names each optional channel that is silent now.
func (in *inbox) silenceWarnings(now time.Duration) (warnings []string) {
	for _, s := range in.sensors {
		for k := range s.values {
			v := &s.values[k]
			if v.optional && now-v.seen > s.timeout {
				warnings = append(warnings, fmt.Sprintf(
					"sensor %s gives no %s, which is optional: the belief estimates it", s.counts.Topic, v.channel))
			}
		}
	}
	return slices.Compact(warnings)
}
