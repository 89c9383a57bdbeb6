package control

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/policy"
)

// BeliefStatus is which belief runs, and how it fares.
type BeliefStatus struct {
	Model string `json:"model"`
	belief.Health
}

// State returns the state, and why the controller is in it.
func (c *Controller) State() (State, string) { return c.supervisor.state, c.supervisor.reason }

// Sensors reports on each of cfg.Sensors.
func (c *Controller) Sensors(now time.Duration) []SensorStatus { return c.inbox.status(now) }

// Belief reports on the belief.
func (c *Controller) Belief() BeliefStatus {
	return BeliefStatus{Model: c.pilot.beliefName, Health: c.pilot.belief.Health()}
}

// Estimate returns the belief as of the last Step, in slices that are reused.
func (c *Controller) Estimate() policy.Estimate { return c.pilot.belief }

// Labels is Config.Labels, in a slice that is shared and never changes.
func (c *Controller) Labels() []string { return c.layout.labels }

// Readings returns what the last Step read of each value that Labels names, or NaN.
// Call it before the next Receive.
func (c *Controller) Readings() []float64 {
	values := slices.Repeat([]float64{math.NaN()}, len(c.layout.labels))
	for _, r := range c.readings {
		values[c.layout.elements[r.Index]] = r.Value
	}
	return values
}

// Fear returns the fear as of the last Step, if a policy is driving: that of safety.fear_model,
// or else the policy's own, if it has that output.
func (c *Controller) Fear() (fear float64, ok bool) {
	fear, ok = c.drivingActor().policy.Fear()
	if c.fear.model != nil {
		fear = c.fear.last
		ok = !math.IsNaN(fear)
	}
	return fear, ok && c.supervisor.state == Active && !c.starting
}

// Config returns the config, with the model that drives now.
func (c *Controller) Config() Config {
	cfg := c.cfg
	cfg.Policy.Model = c.pilot.path()
	return cfg
}

// Warnings tells of settings that are accepted, but that a model or the robot contradicts.
func (c *Controller) Warnings() []string {
	var warnings []string
	for i := range c.roles {
		warnings = append(warnings, c.actorAt(i).policy.Warnings()...)
	}
	if len(c.others) > 0 && c.cfg.Action.Ramp == 0 {
		warnings = append(warnings, "with no action.ramp, the commands and gains jump at a switch of policy")
	}
	if c.safe.action != nil && c.output.hasGains() {
		warnings = append(warnings, "action.safe is a stiff pose, which the robot jumps to at the start and after a fall: consider damp")
	}
	return slices.Concat(warnings, c.aheadWarnings(), c.optionalWarnings(), c.fearWarnings())
}

// SilenceWarnings names what does not arrive now, but that the robot can do without:
// optional channels, and echoes. It changes no command.
func (c *Controller) SilenceWarnings(now time.Duration) []string {
	return slices.Concat(c.inbox.silenceWarnings(now), c.echoWarnings())
}

// String sums the controller up in a line.
func (c *Controller) String() string {
	return fmt.Sprintf("%d sensors, %d values, %s belief, %d actions from %v%s",
		len(c.inbox.sensors), len(c.pilot.belief.Mean()), c.pilot.beliefName, len(c.output.buffer), c.pilot.policy,
		c.fear.summary())
}
