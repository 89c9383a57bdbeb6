// Package control is one tick of the robot, with no I/O and no clock: readings
// and orders go in, and a command comes out. The same calls always give the
// same commands.
package control

import (
	"cmp"
	"errors"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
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
	cfg        Config
	layout     *layout
	inbox      *inbox
	pilot      *Pilot
	shadow     shadow
	limits     limits
	deadlines  deadlines
	supervisor supervisor
	arming     arming
	output     *output
	readings   []belief.Reading // of the last Step
	starting   bool             // from arming until the next tick
}

// New loads the models that cfg names, and returns a controller in Standby. An
// error names the key at fault.
func New(cfg Config) (*Controller, error) {
	err := cfg.Check()
	if err != nil {
		return nil, err
	}
	c := &Controller{
		cfg:        cfg,
		layout:     newLayout(cfg),
		supervisor: supervisor{state: Standby, reason: "started"},
		arming:     arming{allowedSince: never},
	}
	c.inbox, err = newInbox(cfg)
	if err != nil {
		return nil, err
	}
	c.limits, err = newLimits(c.layout)
	if err != nil {
		return nil, err
	}
	c.deadlines, err = newDeadlines(cfg)
	if err != nil {
		return nil, config.Under("safety", err)
	}
	c.pilot, err = newPilot(cfg, c.layout)
	if err != nil {
		return nil, err
	}
	c.limits.inform(c.pilot.belief, len(c.layout.elements))
	c.output, err = newOutput(cfg, c.layout, c.pilot.policy)
	if err != nil {
		return nil, config.Under("action", err)
	}
	return c, nil
}

// Step advances the controller by one period. It does no I/O and does not allocate.
func (c *Controller) Step(now time.Duration) Command {
	c.perceive(now)
	periods := c.deadlines.tick(now, c.supervisor.state)
	c.autoArm(now)
	if c.starting {
		c.beginEpisode()
	}
	if reason := c.hazard(now); reason != "" {
		c.Trip(reason)
	}
	if c.supervisor.state != Active {
		return c.Halt()
	}
	action, failure := c.pilot.act()
	if failure != "" {
		c.Trip(failure)
		return c.Halt()
	}
	c.shadow.compare(action)
	c.output.drive(action, periods)
	c.shadow.follow(c.output.last)
	return Command{State: Active, Action: c.output.last}
}

// perceive moves the beliefs on by one period, and gives them the readings that have come.
func (c *Controller) perceive(now time.Duration) {
	c.readings = c.inbox.take(now)
	c.pilot.perceive(c.output.last, c.readings)
	if p := c.shadow.pilot; p != nil && p.belief != c.pilot.belief {
		p.perceive(c.output.last, c.readings)
	}
}

// beginEpisode clears what the policies remember, and starts the ramp.
func (c *Controller) beginEpisode() {
	c.starting = false
	c.pilot.restart()
	if c.shadow.pilot != nil {
		c.shadow.pilot.restart()
	}
	c.output.begin(c.pilot.belief.Mean())
}

// hazard names what forbids driving now, or returns "".
func (c *Controller) hazard(now time.Duration) string {
	return cmp.Or(
		c.deadlines.overrun(),
		c.inbox.stale(now),
		c.deadlines.heartbeatLost(now),
		c.limits.exceeded(c.pilot.belief),
	)
}

// Receive takes a message from cfg.Sensors[sensor], for the next tick. A bad
// one is counted, and changes nothing else.
func (c *Controller) Receive(now time.Duration, sensor int, payload []byte) error {
	s := c.inbox.sensors[sensor]
	readings, err := s.receive(now, payload, c.layout.isQuaternion)
	c.limits.streaks.see(c.limits.mean, s.first, readings)
	return err
}

// Order carries out an operator's order, or says why not and changes nothing.
func (c *Controller) Order(now time.Duration, op Op) error {
	if op == Heartbeat {
		c.deadlines.heartbeat = now
		return nil
	}
	if err := c.supervisor.permit(op); err != nil {
		return err
	}
	switch op {
	case Arm:
		if reason := c.objection(byOperator, now); reason != "" {
			return errors.New("cannot arm: " + c.inbox.explain(now, reason))
		}
		c.arm(byOperator)
		return nil
	case Disarm, Estop:
		c.arming.disarmed = true
	}
	c.supervisor.handle(op, reasons[op])
	return nil
}

// Trip turns Active into Fault, for a hazard that only the caller can see.
func (c *Controller) Trip(reason string) { c.supervisor.handle(hazard, reason) }

// Halt returns the safe command at once, without advancing. It puts an active
// robot in Standby.
func (c *Controller) Halt() Command {
	if c.supervisor.state == Active {
		c.supervisor.handle(Disarm, "halted")
	}
	c.output.commandSafe()
	return Command{State: c.supervisor.state, Action: c.output.last}
}

// Overrule says that the robot was given this action, and not the last command.
func (c *Controller) Overrule(action []float32) { c.output.command(action) }
