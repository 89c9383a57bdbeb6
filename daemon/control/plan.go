package control

import (
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/policy"
)

// plan is what the controller would command in the coming periods if it read nothing
// more. A driver plays it while commands do not get through.
type plan struct {
	rows [][]float32 // of the last command; its spare capacity keeps its buffers
	// before is all of the controller that commanding changes, but for the policy.
	before *snapshot.Bookmark
}

func (c *Controller) openPlan() error {
	if c.cfg.planRows() == 0 {
		return nil
	}
	o := c.output
	for range c.cfg.planRows() {
		c.plan.rows = append(c.plan.rows, make([]float32, len(o.buffer)))
	}
	c.plan.rows = c.plan.rows[:0:len(c.plan.rows)]
	c.plan.before = snapshot.NewBookmark(func(codec *snapshot.Codec) {
		snapshot.Slice(codec, o.buffer, o.gains.kp, o.gains.kd)
		snapshot.Value(codec, &o.ramp.ticks, &c.standing.ramp.ticks)
	})
	return nil
}

func (c *Controller) actsAhead() bool {
	return c.cfg.Action.Latency != "" || c.cfg.Action.Plan > 0 || c.cfg.Action.Echo != ""
}

// lookAhead returns a pilot's estimate for the moment at which this tick's command will take effect.
func (c *Controller) lookAhead(p *Pilot, a *actor) policy.Estimate {
	if c.inFlight.latency == 0 {
		return p.belief
	}
	return c.startForecast(p, a.policy.ReadsStd() || c.plansByStd())
}

// startForecast takes a pilot's belief through the commands that are on their way.
func (c *Controller) startForecast(p *Pilot, withStd bool) *belief.Forecast {
	p.forecast.Start(p.belief, withStd)
	for age := c.inFlight.latency; age > 0; age-- {
		p.forecast.Predict(c.inFlight.ago(age))
	}
	return p.forecast
}

func (c *Controller) plansByStd() bool { return c.plan.before != nil && len(c.limits.std) > 0 }

// makePlan runs the coming ticks on a forecast, and then takes all of that back.
func (c *Controller) makePlan(now time.Duration) {
	if c.plan.before == nil {
		return
	}
	driving := c.drivingActor()
	forecast := c.pilot.forecast
	if c.inFlight.latency == 0 || c.supervisor.state == Standing { // lookAhead has not started it
		c.startForecast(c.pilot, driving.policy.ReadsStd() || c.plansByStd())
	}
	c.plan.before.Save()
	driving.bookmark.Save()
	for range min(cap(c.plan.rows), c.ticksUntilTimeout(now)) {
		forecast.Predict(c.output.last)
		if c.foreseesHazard(forecast) {
			break
		}
		commanded := c.commandNextRow(driving, forecast)
		if !commanded {
			break
		}
		c.plan.rows = c.plan.rows[:len(c.plan.rows)+1]
		copy(c.plan.rows[len(c.plan.rows)-1], c.output.last)
	}
	driving.bookmark.Restore()
	c.plan.before.Restore()
	c.inFlight.keepPlan(c.plan.rows)
}

// ticksUntilTimeout counts the coming ticks that no silence of a sensor or of the operator can fault.
func (c *Controller) ticksUntilTimeout(now time.Duration) int {
	deadline := c.inbox.firstTimeout()
	if c.deadlines.heartbeatTimeout > 0 {
		deadline = min(deadline, c.deadlines.heartbeat+c.deadlines.heartbeatTimeout)
	}
	return int(min(max(deadline-now, 0)/c.cfg.Loop.Period, maxPlanPeriods))
}

func (c *Controller) foreseesHazard(f *belief.Forecast) bool {
	tooUncertain := len(c.limits.std) > 0 && firstExceeded(c.limits.std, f.Std()) != ""
	tooAfraid := c.supervisor.state == Active && c.fear.foresees(f)
	return tooUncertain || tooAfraid || firstExceeded(c.limits.mean, f.Mean()) != "" || c.tilt.exceeded(f) != ""
}

// commandNextRow commands one imagined tick, and reports whether there was an action for it.
func (c *Controller) commandNextRow(driving *actor, f *belief.Forecast) bool {
	if c.supervisor.state == Standing {
		c.moveToPose(1)
		return true
	}
	handsOver := c.roles[c.current].next != staysOnLastFrame && driving.policy.MotionEnded()
	if handsOver {
		return false
	}
	action := driving.imagine(f, len(c.plan.rows)+1)
	if action == nil {
		return false
	}
	c.output.drive(&c.output.ramp, action, driving.gains(), 1)
	return true
}
