// Package control is one tick of the robot, with no I/O and no clock: readings
// and orders go in, and a command comes out. The same calls always give the
// same commands.
package control

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/policy"
)

// The range of the control period.
const (
	minPeriod = 100 * time.Microsecond
	maxPeriod = time.Hour
)

// Command is a tick's result.
type Command struct {
	State State
	// Action is nil when the actuators are to be released. The next call to the
	// controller may overwrite it.
	Action []float32
}

// Controller runs one robot. Each now is the time since any fixed moment, and
// never goes back. It is not safe for concurrent use.
type Controller struct {
	inbox      *inbox
	belief     *belief.Belief
	beliefName string
	policy     *policy.Policy
	limits     limits
	supervisor supervisor
	output     *output
	arming     bool // until the first tick after Arm
}

// New loads the models that cfg names, and returns a controller in Standby. An
// error names the key at fault.
func New(cfg Config) (*Controller, error) {
	if cfg.Loop.Period < minPeriod || cfg.Loop.Period > maxPeriod {
		return nil, config.Errorf("loop.period", "must be from %v to %v", minPeriod, maxPeriod)
	}
	// The channels are checked first, before anything is sized by them.
	err := cfg.checkSensors()
	if err != nil {
		return nil, err
	}
	c := &Controller{supervisor: supervisor{Standby, "started"}}
	if c.inbox, err = newInbox(cfg); err != nil {
		return nil, err
	}
	if c.policy, err = policy.Open(cfg.Policy, cfg.Action.Shaping, cfg.robot()); err != nil {
		return nil, err
	}
	low, high := c.policy.Limits()
	if c.output, err = newOutput(cfg.Action.Safe, low, high); err != nil {
		return nil, config.Under("action", err)
	}
	c.beliefName = cmp.Or(cfg.Belief.Model, c.policy.Belief(), belief.Kinematic)
	if c.belief, err = cfg.newBelief(c.beliefName, len(low)); err != nil {
		return nil, err
	}
	if c.limits, err = newLimits(cfg, c.beliefName); err != nil {
		return nil, err
	}
	return c, nil
}

// Receive takes a message from cfg.Sensors[sensor], for the next tick. A bad
// one is counted, and changes nothing else.
func (c *Controller) Receive(now time.Duration, sensor int, payload []byte) error {
	return c.inbox.sensors[sensor].receive(now, payload)
}

// Order carries out an operator's order, or says why not.
func (c *Controller) Order(now time.Duration, op Op) error {
	if err := c.supervisor.permit(op); err != nil {
		return err
	}
	if op == Arm {
		if reason := c.inbox.stale(now); reason != "" {
			return errors.New("cannot arm: " + reason)
		}
		c.arming = true
	}
	c.supervisor.handle(op, reasons[op])
	return nil
}

// Trip turns Active into Fault, for a hazard that only the caller can see.
func (c *Controller) Trip(reason string) { c.supervisor.handle(hazard, reason) }

// Step advances the controller by one period. It does no I/O and does not allocate.
func (c *Controller) Step(now time.Duration) Command {
	c.belief.Predict(c.output.last)
	c.belief.Update(c.inbox.take(now))
	if c.arming {
		c.belief.Restart()
		c.policy.Reset()
		c.arming = false
	}
	if reason := cmp.Or(c.inbox.stale(now), c.limits.passed(c.belief)); reason != "" {
		c.Trip(reason)
	}
	if c.supervisor.state == Active {
		action, err := c.policy.Act(c.belief)
		if err == nil {
			return Command{Active, c.output.drive(action)}
		}
		c.Trip(err.Error())
	}
	return c.Halt()
}

// Halt returns the safe command at once, without advancing. It disarms an
// active robot.
func (c *Controller) Halt() Command {
	c.supervisor.handle(Disarm, "halted")
	return Command{c.supervisor.state, c.output.rest()}
}

// State returns the state, and why the controller is in it.
func (c *Controller) State() (State, string) { return c.supervisor.state, c.supervisor.reason }

// Sensors reports on each of cfg.Sensors.
func (c *Controller) Sensors(now time.Duration) []SensorStatus { return c.inbox.status(now) }

// Belief reports on the belief.
func (c *Controller) Belief() BeliefStatus { return BeliefStatus{c.beliefName, c.belief.Health()} }

// BeliefStatus is which belief runs, and how it fares.
type BeliefStatus struct {
	Model string `json:"model"`
	belief.Health
}

// String sums the controller up in a line.
func (c *Controller) String() string {
	return fmt.Sprintf("%d sensors, %d values, %s belief, %d actions from %v",
		len(c.inbox.sensors), len(c.belief.Mean()), c.beliefName, len(c.output.buffer), c.policy)
}
