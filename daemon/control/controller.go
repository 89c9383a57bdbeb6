// Package control is one tick of the robot, with no I/O and no clock: readings
// and orders go in, and a command comes out. The same calls always give the
// same commands.
package control

import (
	"cmp"
	"errors"
	"math"
	"slices"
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
	inbox      *inbox
	pilot      *Pilot
	shadow     shadow
	limits     limits
	watch      watch
	supervisor supervisor
	output     *output
	readings   []belief.Reading // of the last Step
	arming     bool             // until the first tick after Arm
}

// New loads the models that cfg names, and returns a controller in Standby. An
// error names the key at fault.
func New(cfg Config) (*Controller, error) {
	err := cfg.Check()
	if err != nil {
		return nil, err
	}
	c := &Controller{cfg: cfg, supervisor: supervisor{Standby, "started"}}
	if c.inbox, err = newInbox(cfg); err != nil {
		return nil, err
	}
	if c.limits, err = newLimits(cfg); err != nil {
		return nil, err
	}
	if c.watch, err = newWatch(cfg); err != nil {
		return nil, config.Under("safety", err)
	}
	if c.pilot, err = newPilot(cfg); err != nil {
		return nil, err
	}
	if c.output, err = newOutput(cfg, c.pilot.policy); err != nil {
		return nil, config.Under("action", err)
	}
	return c, nil
}

// Step advances the controller by one period. It does no I/O and does not allocate.
func (c *Controller) Step(now time.Duration) Command {
	c.perceive(now)
	c.watch.tick(now, c.supervisor.state)
	c.armUnbidden(now)
	if c.arming {
		c.begin()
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
	c.shadow.follow(c.output.drive(action))
	return Command{Active, c.output.last}
}

func (c *Controller) perceive(now time.Duration) {
	c.readings = c.inbox.take(now)
	c.pilot.perceive(c.output.last, c.readings)
	if p := c.shadow.pilot; p != nil && p.belief != c.pilot.belief {
		p.perceive(c.output.last, c.readings)
	}
}

// Readings returns what the last Step read of each value that Labels names, or NaN.
// Call it before the next Receive.
func (c *Controller) Readings() []float64 {
	var places []int // by input
	for _, channel := range c.cfg.channels() {
		start := c.cfg.start(channel.Name)
		for k := range channel.Len() {
			places = append(places, start+k)
		}
	}
	values := slices.Repeat([]float64{math.NaN()}, len(c.pilot.belief.Mean()))
	for _, r := range c.readings {
		values[places[r.Index]] = r.Value
	}
	return values
}

// begin starts an episode.
func (c *Controller) begin() {
	c.arming = false
	c.pilot.restart()
	if c.shadow.pilot != nil {
		c.shadow.pilot.restart()
	}
	c.output.begin(c.pilot.belief.Mean())
}

// hazard names what forbids driving now, or returns "".
func (c *Controller) hazard(now time.Duration) string {
	return cmp.Or(c.watch.overrun(), c.inbox.stale(now), c.watch.deserted(now), c.limits.passed(c.pilot.belief))
}

// unready names what forbids arming now, or returns "".
func (c *Controller) unready(now time.Duration) string {
	return cmp.Or(c.inbox.stale(now), c.watch.deserted(now), c.limits.passedBy(c.inbox))
}

// armUnbidden arms at start or after a fault, if the config asks for that.
func (c *Controller) armUnbidden(now time.Duration) {
	state, wait, reason := c.supervisor.state, time.Duration(0), "armed at start"
	switch {
	case state == Fault && c.cfg.Safety.Recover > 0:
		wait, reason = c.cfg.Safety.Recover, "recovered by itself"
	case state != Standby || !c.watch.untouched || !c.cfg.Safety.ArmAtStart:
		return
	}
	// Readings from before a fault say nothing of whether it has passed.
	if c.watch.readyFor(now, c.unready(now) == "" && c.inbox.heardSince(c.watch.faulted)) >= wait {
		c.supervisor.handle(Reset, reason)
		c.supervisor.handle(Arm, reason)
		c.arming, c.watch.untouched = true, false
	}
}

// Receive takes a message from cfg.Sensors[sensor], for the next tick. A bad
// one is counted, and changes nothing else.
func (c *Controller) Receive(now time.Duration, sensor int, payload []byte) error {
	return c.inbox.sensors[sensor].receive(now, payload)
}

// Order carries out an operator's order, or says why not.
func (c *Controller) Order(now time.Duration, op Op) error {
	if op == Heartbeat {
		c.watch.heartbeat = now
		return nil
	}
	if op == Disarm { // whoever says so does not want it to arm by itself later
		c.watch.untouched = false
	}
	if err := c.supervisor.permit(op); err != nil {
		return err
	}
	if op == Arm {
		if reason := c.unready(now); reason != "" {
			return errors.New("cannot arm: " + reason)
		}
		c.arming = true
	}
	c.watch.untouched = false
	c.supervisor.handle(op, reasons[op])
	return nil
}

// Trip turns Active into Fault, for a hazard that only the caller can see.
func (c *Controller) Trip(reason string) { c.supervisor.handle(hazard, reason) }

// Halt returns the safe command at once, without advancing. It disarms an
// active robot.
func (c *Controller) Halt() Command {
	c.supervisor.handle(Disarm, "halted")
	return Command{c.supervisor.state, c.output.rest()}
}

// Overrule says that the robot was given this action, and not the last command.
func (c *Controller) Overrule(action []float32) { c.output.command(action) }
