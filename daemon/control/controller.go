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
	// Kp and Kd are the motors' gains, or nil if the config has none or the actuators are
	// just released. A robot that is damped has no Action, and a Kp of zeros.
	Kp, Kd []float32
	// Plan holds the actions for the following periods, should no newer command arrive.
	// It is nil if there are none, and may be overwritten as Action may.
	Plan [][]float32
	// Period is how long each of those lasts. It is zero without a plan.
	Period time.Duration
	// Grace is how much longer than Config.TTL the command may be obeyed: its latency, and its plan.
	Grace time.Duration
}

// Controller runs one robot. Each now is the time since any fixed moment, and
// never goes back. It is not safe for concurrent use.
type Controller struct {
	cfg        Config
	layout     *layout
	inbox      *inbox
	pilot      *Pilot
	others     []*actor     // of cfg.Policies
	roles      []policyRole // of the pilot's policy, and then of the others
	current    int          // the index in roles of the one that drives
	shadow     shadow
	limits     limits
	tilt       tiltLimit
	fear       fearLimit
	deadlines  deadlines
	supervisor supervisor
	arming     arming
	standing   standing
	output     *output
	safe       safeAction
	inFlight   inFlight
	echoes     echoes
	plan       plan
	presses    []Press          // of the last Receive
	readings   []belief.Reading // of the last Step
	starting   bool             // from arming or standing up until the next tick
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
	steps := []func() error{c.openSensing, c.openActing, c.openPlan, c.openOthers, c.openFear, c.checkButtons, c.checkOptional}
	for _, open := range steps {
		if err := open(); err != nil {
			return nil, err
		}
	}
	c.addOtherSources(c.pilot)
	return c, nil
}

// openSensing makes the inbox, and what judges the readings.
func (c *Controller) openSensing() (err error) {
	c.inbox, err = newInbox(c.cfg)
	if err != nil {
		return err
	}
	c.limits, err = newLimits(c.layout)
	if err != nil {
		return err
	}
	c.tilt, err = newTiltLimit(c.cfg.Safety.Tilt, c.layout)
	if err != nil {
		return config.Under("safety.tilt", err)
	}
	c.deadlines, err = newDeadlines(c.cfg)
	return config.Under("safety", err)
}

// openActing makes the pilot, and whatever else makes a command.
func (c *Controller) openActing() (err error) {
	c.roles, err = newRoles(c.cfg)
	if err != nil {
		return err
	}
	c.pilot, err = newPilot(c.cfg, c.layout)
	if err != nil {
		return err
	}
	c.limits.inform(c.pilot.belief, len(c.layout.elements))
	c.output, err = newOutput(c.cfg, c.layout, &c.pilot.actor)
	if err != nil {
		return config.Under("action", err)
	}
	c.inFlight = newInFlight(c.cfg, len(c.output.buffer))
	c.echoes, err = newEchoes(c.cfg)
	if err != nil {
		return config.Under("action.echo", err)
	}
	c.standing, err = newStanding(c.cfg, c.layout, c.output)
	if err != nil {
		return config.Under("standing", err)
	}
	c.safe, err = c.cfg.Action.resolveSafe(c.output.low, c.output.high, c.standingGains())
	return config.Under("action", err)
}

// Step advances the controller by one period. It does no I/O and does not allocate.
func (c *Controller) Step(now time.Duration) Command {
	c.perceive(now)
	periods := c.deadlines.tick(now, c.supervisor.state)
	c.autoArm(now)
	c.followMotion()
	if c.starting {
		c.begin()
	}
	if reason := c.hazard(now); reason != "" {
		c.Trip(reason)
	}
	switch c.supervisor.state {
	case Standing:
		c.holdPose(periods)
	case Active:
		c.runPolicy(periods)
	}
	if !c.supervisor.state.Driven() {
		return c.Halt()
	}
	c.makePlan(now)
	return c.drivenCommand()
}

func (c *Controller) drivenCommand() Command {
	command := c.output.lastCommand(c.supervisor.state)
	if len(c.plan.rows) > 0 {
		command.Plan = c.plan.rows
		command.Period = c.cfg.Loop.Period
	}
	command.Grace = time.Duration(c.inFlight.latency+len(c.plan.rows)) * c.cfg.Loop.Period
	return command
}

// runPolicy commands the driving policy's action, or faults if it has none.
func (c *Controller) runPolicy(periods float64) {
	// The threshold was calibrated on the present, so the fear is not that of lookAhead.
	reason := c.fear.see(c.pilot.belief)
	if reason != "" {
		c.Trip(reason)
		return
	}
	driving := c.drivingActor()
	action, failure := driving.act(c.lookAhead(c.pilot, driving))
	if failure != "" {
		c.Trip(failure)
		return
	}
	shadow := c.shadow.pilot
	shadowed := shadow != nil && c.current == 0 // a shadow is to take the first policy's place
	if shadowed {
		c.shadow.compare(action, c.lookAhead(shadow, &shadow.actor))
	}
	c.output.drive(&c.output.ramp, action, driving.gains(), periods)
	if shadowed {
		c.shadow.follow(c.output.last)
	}
}

// perceive moves the beliefs on by one period, and gives them the readings that have come.
func (c *Controller) perceive(now time.Duration) {
	c.readings = c.inbox.take(now)
	c.plan.rows = c.plan.rows[:0]
	c.inFlight.advance(now, c.output.last)
	c.update(c.pilot.belief)
	if p := c.shadow.pilot; p != nil && p.belief != c.pilot.belief {
		c.update(p.belief)
	}
	c.echoes.revisedFrom = 0
}

func (c *Controller) update(b *belief.Belief) {
	b.Predict(c.inFlight.inEffect())
	c.echoes.revise(b, &c.inFlight)
	b.Update(c.readings)
}

// begin prepares the first tick after an order to stand or to arm.
func (c *Controller) begin() {
	c.starting = false
	if c.supervisor.state == Standing {
		c.beginStanding()
		return
	}
	c.pilot.belief.Restart()
	if shadow := c.shadow.pilot; shadow != nil {
		shadow.belief.Restart()
		shadow.policy.Reset()
	}
	if c.cfg.stands() && c.output.driven {
		c.handOver() // a robot on its feet cannot wait for feedback through a ramp
		return
	}
	c.output.begin(c.pilot.belief.Mean())
	p := c.drivingActor().policy
	p.Reset()
	p.StartFrom(c.output.buffer)
}

// hazard names what forbids driving now, or returns "".
func (c *Controller) hazard(now time.Duration) string {
	return cmp.Or(
		c.deadlines.overrun(),
		c.inbox.stale(now),
		c.deadlines.heartbeatLost(now),
		c.latencyUnknown(),
		c.limits.exceeded(c.pilot.belief),
		c.tilt.exceeded(c.pilot.belief),
	)
}

// Receive takes a message from cfg.Sensors[sensor], for the next tick. A bad
// one is counted, and changes nothing else. The orders of any buttons that it
// presses are carried out at once: see Presses.
func (c *Controller) Receive(now time.Duration, sensor int, payload []byte) error {
	s := c.inbox.sensors[sensor]
	readings, err := s.receive(now, payload, c.layout.isQuaternion)
	c.limits.streaks.see(c.limits.mean, s.first, readings)
	c.obeyButtons(now, s)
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
		return c.armByOrder(now)
	case Stand:
		return c.standByOrder(now)
	case Switch:
		return errors.New("switch needs the name of a policy")
	case Disarm, Estop:
		c.arming.disarmed = true
	}
	c.supervisor.handle(op, reasons[op])
	return nil
}

// Trip faults a robot that is driven, for a hazard that only the caller can see.
func (c *Controller) Trip(reason string) { c.supervisor.handle(hazard, reason) }

// Halt returns the safe command at once, without advancing. It puts a robot that is
// driven in Standby.
func (c *Controller) Halt() Command {
	if c.supervisor.state.Driven() {
		c.supervisor.handle(Disarm, "halted")
	}
	c.output.commandSafe(&c.safe)
	command := c.output.lastCommand(c.supervisor.state)
	if c.safe.damps() {
		command.Kp, command.Kd = c.safe.gains.kp, c.safe.gains.kd
	}
	return command
}

// Overrule says that the robot was given this action, and not the last command.
func (c *Controller) Overrule(action []float32) { c.output.command(action) }
