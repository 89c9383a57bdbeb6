package control

import (
	"errors"
	"time"
)

// armer is who asks to arm, or a set of them.
type armer uint8

const (
	byOperator armer = 1 << iota // the order arm
	atStart                      // safety.arm_at_start
	afterFault                   // safety.recover

	byItself = atStart | afterFault
	anyone   = byOperator | byItself
)

// armingRules is every rule on who may arm or stand up, and when. Each forbids the
// armers that it binds for as long as its objection gives a reason.
var armingRules = []struct {
	binds     armer
	objection func(c *Controller, now time.Duration) string
}{
	{byItself, func(c *Controller, _ time.Duration) string {
		return objectIf(c.arming.disarmed, "it was stopped or disarmed by order, and waits for an order to arm")
	}},
	{byItself, doubt(Rival, "another daemon seems to have the same name or client id, so it waits for an order to arm")},
	{atStart, doubt(BadStart, "the stored state could not be fully restored, so it waits for an order to arm")},
	{byItself, doubt(NoStore, "the state cannot be stored, so a stop might not outlive a restart")},
	{anyone, doubt(NoLink, "the broker is not connected")},
	{anyone, doubt(OtherWriter, otherWriter)},
	{anyone, doubt(DriverUnready, "the driver has only just started, or nothing reads its commands")},
	{byItself, doubt(NewLink, "the link is new, and a stop may be on its way")},
	{anyone, func(c *Controller, now time.Duration) string { return c.inbox.stale(now) }},
	{anyone, func(c *Controller, _ time.Duration) string { return c.inbox.invalidQuaternion(c.layout.isQuaternion) }},
	{anyone, func(c *Controller, now time.Duration) string { return c.deadlines.heartbeatLost(now) }},
	{anyone, func(c *Controller, _ time.Duration) string { return c.latencyUnknown() }},
	{anyone, func(c *Controller, _ time.Duration) string { return c.limits.exceededByReadings(c.inbox) }},
	{anyone, func(c *Controller, _ time.Duration) string { return c.tilt.exceededByReadings(c.inbox) }},
	{anyone, func(c *Controller, now time.Duration) string { return c.inbox.stopHeld(now) }},
	{anyone, func(c *Controller, _ time.Duration) string { return c.poseNotReached() }},
	{afterFault, func(c *Controller, _ time.Duration) string {
		// Readings from before a fault say nothing of whether it has passed.
		return objectIf(!c.inbox.heardSince(c.deadlines.faulted), "not every sensor has reported since the fault")
	}},
}

// overruledDoubts are those that an operator takes responsibility for by arming.
const overruledDoubts = Rival | BadStart

var armingReasons = map[armer]string{
	byOperator: reasons[Arm],
	atStart:    "armed at start",
	afterFault: "recovered by itself",
}

func doubt(d Doubts, reason string) func(*Controller, time.Duration) string {
	return func(c *Controller, _ time.Duration) string { return objectIf(c.arming.doubts&d != 0, reason) }
}

func objectIf(holds bool, reason string) string {
	if holds {
		return reason
	}
	return ""
}

// arming is what armingRules need to remember.
type arming struct {
	doubts Doubts
	// disarmed says that the last order to arm, stand, disarm or stop was not to arm.
	disarmed bool
	// startIsOver says that safety.arm_at_start has had its one chance.
	startIsOver bool
	// allowedSince is the first tick since which the robot could have armed by itself.
	allowedSince time.Duration
}

// objection names what forbids who to arm now, or returns "".
func (c *Controller) objection(who armer, now time.Duration) string {
	for _, rule := range armingRules {
		if rule.binds&who == 0 {
			continue
		}
		if reason := rule.objection(c, now); reason != "" {
			return reason
		}
	}
	return ""
}

// autoArmer returns the setting that wants to arm in this state, or zero, and how
// long that must have been allowed.
func (c *Controller) autoArmer() (who armer, wait time.Duration) {
	safety := c.cfg.Safety
	switch {
	case c.supervisor.state == Fault && safety.Recover > 0:
		return afterFault, safety.Recover
	case c.supervisor.state == Standby && safety.ArmAtStart && !c.arming.startIsOver:
		return atStart, 0
	case c.supervisor.state == Standing:
		return c.standing.armer, 0
	}
	return 0, 0
}

// autoArm arms by safety.arm_at_start or safety.recover, once nothing has objected for long enough.
func (c *Controller) autoArm(now time.Duration) {
	who, wait := c.autoArmer()
	if who == 0 || c.objection(who, now) != "" {
		c.arming.allowedSince = never
		return
	}
	if c.arming.allowedSince == never {
		c.arming.allowedSince = now
	}
	if now-c.arming.allowedSince < wait {
		return
	}
	c.supervisor.handle(Reset, reasons[Reset])
	if c.mustStandFirst() {
		c.stand(who, "standing up, to arm by itself")
	} else {
		c.arm(who)
	}
}

// armByOrder arms the robot, or says why not.
func (c *Controller) armByOrder(now time.Duration) error {
	if c.mustStandFirst() {
		return errors.New("cannot arm: the robot is not standing: order it to stand first")
	}
	if reason := c.objection(byOperator, now); reason != "" {
		return errors.New("cannot arm: " + c.inbox.explain(now, reason))
	}
	c.arm(byOperator)
	return nil
}

func (c *Controller) arm(who armer) {
	c.forgetOldStreaks()
	c.supervisor.handle(Arm, armingReasons[who])
	c.start()
	if who == byOperator {
		c.arming.disarmed = false
		c.arming.doubts &^= overruledDoubts
	}
}

// forgetOldStreaks keeps readings from before the robot was driven from counting against it.
func (c *Controller) forgetOldStreaks() {
	if !c.supervisor.state.Driven() {
		c.limits.streaks.restart()
	}
}

// start is for a robot that has just been armed, or told to stand.
func (c *Controller) start() {
	c.starting = true
	c.current = 0
	c.arming.startIsOver = true
	c.arming.allowedSince = never
}

// Disarmed reports whether Disarm, Estop or Stand was ordered since the last order to
// arm. The robot then never arms by itself, so this should outlive a restart.
func (c *Controller) Disarmed() bool { return c.arming.disarmed }

// Waiting says why a robot that is set to arm by itself in this state does not, or returns "".
func (c *Controller) Waiting(now time.Duration) string {
	who, _ := c.autoArmer()
	if who == 0 {
		return ""
	}
	return c.inbox.explain(now, c.objection(who, now))
}
