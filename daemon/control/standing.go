package control

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// autoArmPatience is how long after standing up a robot may still arm by itself.
// Any later, it might do so as someone straightens its leg.
const autoArmPatience = 2 * time.Second

var errNoStandingPose = errors.New("the robot file has no standing.pose")

// standing moves the robot into a pose, and holds it there.
type standing struct {
	pose      []float32
	gains     gains // nil for the policy's
	tolerance float64
	offPose   []string // by joint; written ahead, since a tick may not allocate
	action    []float32
	ramp      ramp
	// armer is the setting that stood the robot up in order to arm it, or zero.
	armer armer
}

func (c Config) stands() bool { return len(c.Standing.Pose) > 0 }

func newStanding(cfg Config, l *layout, o *output) (s standing, err error) {
	stance := cfg.Standing
	switch {
	case reflect.ValueOf(stance).IsZero():
		return s, nil
	case !cfg.stands():
		return s, config.Errorf("pose", "is required")
	case stance.Time == 0:
		return s, config.Errorf("time", "is required: how long the move into the pose takes")
	case stance.Tolerance < 0:
		return s, config.Errorf("tolerance", "cannot be negative")
	case o.position == nil:
		return s, errors.New("needs action.position: the channel that measures the pose")
	}
	size := len(o.buffer)
	s = standing{
		tolerance: stance.Tolerance,
		action:    make([]float32, size),
		ramp:      ramp{length: stance.Time.Seconds() / cfg.Loop.Period.Seconds(), start: make([]float32, size)},
	}
	s.pose, err = spreadWithin("pose", stance.Pose, o.low, o.high)
	if err != nil {
		return s, err
	}
	for _, element := range o.position {
		s.offPose = append(s.offPose, fmt.Sprintf("%s is further than standing.tolerance of %g from the standing pose",
			l.labels[element], stance.Tolerance))
	}
	s.gains, err = stance.gains(o)
	return s, err
}

func (s Stance) gains(o *output) (g gains, err error) {
	switch {
	case len(s.Kp) == 0 && len(s.Kd) == 0:
		return g, nil
	case len(s.Kp) == 0 || len(s.Kd) == 0:
		return g, config.Errorf("kp", "and kd go together")
	case !o.hasGains():
		return g, config.Under("kp", errNoGains)
	}
	g.kp, err = config.SpreadGain("kp", s.Kp, len(o.buffer))
	if err != nil {
		return g, err
	}
	g.kd, err = config.SpreadGain("kd", s.Kd, len(o.buffer))
	return g, err
}

func (c *Controller) mustStandFirst() bool { return c.cfg.stands() && c.supervisor.state != Standing }

// standByOrder stands the robot, or says why not. Nothing objects to that for an active one.
func (c *Controller) standByOrder(now time.Duration) error {
	if !c.cfg.stands() {
		return fmt.Errorf("cannot stand: %w", errNoStandingPose)
	}
	if c.supervisor.state == Standing { // it only calls off any arming by itself
		c.supervisor.handle(Stand, reasons[Stand])
		c.standing.armer = 0
		c.arming.disarmed = true
		return nil
	}
	if c.supervisor.state != Active {
		if reason := c.objection(byOperator, now); reason != "" {
			return errors.New("cannot stand: " + c.inbox.explain(now, reason))
		}
	}
	c.stand(0, reasons[Stand])
	return nil
}

// stand starts the move. If no armer is behind it, only an order arms the robot from then on.
func (c *Controller) stand(toArm armer, reason string) {
	c.forgetOldStreaks()
	c.supervisor.handle(Stand, reason)
	c.start()
	c.standing.armer = toArm
	if toArm == 0 {
		c.arming.disarmed = true
	}
}

// beginStanding starts from the last command if the robot is stiff, since a jump
// to where its joints are would unload them. Otherwise it starts from there.
func (c *Controller) beginStanding() {
	stiff := c.output.driven || (c.output.last != nil && c.output.hasGains())
	if !stiff {
		c.pilot.belief.Restart()
		c.output.startAtPosition(c.pilot.belief.Mean())
	}
	c.standing.ramp.fadeIn(c.output.buffer)
	c.output.blendGainsIf(stiff)
}

// holdPose commands one tick of standing.
func (c *Controller) holdPose(periods float64) {
	s := &c.standing
	c.moveToPose(periods)
	if s.ramp.ticks > s.ramp.length+float64(autoArmPatience)/float64(c.cfg.Loop.Period) {
		s.armer = 0
	}
}

func (c *Controller) moveToPose(periods float64) {
	s := &c.standing
	copy(s.action, s.pose)
	c.output.drive(&s.ramp, s.action, c.standingGains(), periods)
}

func (c *Controller) standingGains() gains {
	if c.standing.gains.kp != nil {
		return c.standing.gains
	}
	return c.pilot.gains()
}

// poseNotReached says why a robot that is standing is not ready to be armed, or returns "".
func (c *Controller) poseNotReached() string {
	s := &c.standing
	if c.supervisor.state != Standing {
		return ""
	}
	if c.starting || s.ramp.share() < 1 || !slices.Equal(c.output.last, s.pose) {
		return "it has not yet reached its standing pose"
	}
	if s.tolerance == 0 {
		return ""
	}
	measured := c.pilot.belief.Mean()
	for k, element := range c.output.position {
		if math.Abs(measured[element]-float64(s.pose[k])) > s.tolerance {
			return s.offPose[k]
		}
	}
	return ""
}
