//go:build mujoco

package episode

import (
	"context"
	"math"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
)

// phase is a part of an episode.
type phase string

const (
	starting   phase = "starting"
	resting    phase = "standing still"
	performing phase = "in the motion"
	handedOver phase = "after the motion"
	walking    phase = "under way"
	stopping   phase = "stopping"
)

// disturbed reports whether shoves and stalls come in this phase.
func (p phase) disturbed() bool { return p == walking || p == performing }

const (
	// patience is how long the supervisor may refuse, beyond the time that standing up takes.
	patience = 5 * time.Second
	// settleTime is given to a robot after each change, before the next or before it is measured.
	settleTime = time.Second
)

// perform is the whole episode.
func (e *episode) perform(ctx context.Context) error {
	if err := e.start(ctx); err != nil {
		return err
	}
	startsWithMotion := e.motion > 0 && e.controller.Driving() == e.performer
	if !startsWithMotion {
		if err := e.run(ctx, resting, settleTime); err != nil {
			return err
		}
		if err := e.controller.SwitchTo(e.performer); err != nil {
			return failure(err.Error())
		}
	}
	if e.motion == 0 {
		return e.walk(ctx)
	}
	if err := e.playMotion(ctx); err != nil {
		return err
	}
	if e.outcome.then == "" || e.outcome.then == string(control.Standing) {
		return nil
	}
	return e.walk(ctx)
}

func (e *episode) run(ctx context.Context, p phase, length time.Duration) error {
	e.phase = p
	for range e.ticks(length) {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err := e.tick(); err != nil {
			return err
		}
	}
	return nil
}

// start gives an operator's orders until the robot is armed and let go.
func (e *episode) start(ctx context.Context) error {
	deadline := patience + e.cfg.Standing.Time + 2*e.commandDelay() + e.echoDelay() + 10*e.period
	for e.held {
		if err := e.run(ctx, starting, e.period); err != nil {
			return err
		}
		var refusal error
		state, _ := e.controller.State()
		if state == control.Standby && e.stands() {
			refusal = e.controller.Order(e.now, control.Stand)
		} else if state != control.Active {
			refusal = e.controller.Order(e.now, control.Arm)
		}
		if refusal != nil && e.now > deadline {
			return failure(refusal.Error())
		}
	}
	return nil
}

// playMotion plays it to its end, and sees what takes over.
func (e *episode) playMotion(ctx context.Context) error {
	if err := e.run(ctx, performing, e.motion+e.period); err != nil {
		return err
	}
	e.outcome.played = true
	state, _ := e.controller.State()
	if state == control.Standing {
		e.outcome.then = string(state)
	} else if e.controller.Driving() != e.performer {
		e.outcome.then = e.controller.Driving()
	}
	return e.run(ctx, handedOver, 2*settleTime)
}

// walk follows the velocity command, and then stops.
func (e *episode) walk(ctx context.Context) error {
	if !e.robot.steered {
		return e.run(ctx, walking, e.walkTime())
	}
	e.robot.target = e.drawTarget()
	speedingUp := min(settleTime, e.walkTime()/2).Truncate(e.period)
	if err := e.run(ctx, walking, speedingUp); err != nil {
		return err
	}
	underWay, err := e.measure(ctx, walking, e.walkTime()-speedingUp)
	if err != nil {
		return err
	}
	e.robot.target = [3]float64{}
	if err := e.run(ctx, stopping, settleTime); err != nil {
		return err
	}
	stopped, err := e.measure(ctx, stopping, settleTime)
	if err != nil {
		return err
	}
	e.outcome.tracking = newTracking(underWay, stopped)
	return nil
}

// measure is run, and returns the velocities that were seen.
func (e *episode) measure(ctx context.Context, p phase, length time.Duration) (velocities, error) {
	e.tracker.stretch = velocities{}
	err := e.run(ctx, p, length)
	return e.tracker.stretch, err
}

// drawTarget varies the command for logs and for tuning, in proportion to the job's:
// a belief or a policy knows only the gaits that it has seen.
func (e *episode) drawTarget() [3]float64 {
	if !e.varied {
		return [3]float64(e.Target)
	}
	speed := math.Hypot(e.Target[0], e.Target[1])
	draw := func(low, high float64) float64 { return speed * (low + (high-low)*e.rng.Float64()) }
	return [3]float64{draw(-0.6, 1.3), draw(-0.5, 0.5), draw(-1, 1)}
}
