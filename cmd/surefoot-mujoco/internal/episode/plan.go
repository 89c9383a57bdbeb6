//go:build mujoco

package episode

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/cmd/internal/rehearsal"
	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/physics"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/policy"
)

// The limits of an episode.
const (
	maxTicks  = 500_000 // in each of its phases
	maxFrames = 10_000  // physics steps in a tick
)

// plan is what every episode of a job shares. It never changes.
type plan struct {
	rehearsal.Job
	rehearsal.Conditions
	cfg    control.Config
	period time.Duration
	model  *physics.Model
	frames int // physics steps in a period

	// varied says that each episode draws its velocity command.
	varied bool

	actions  int // values in a command
	hasGains bool
	// performer is the policy that is rehearsed, and motion how long its motion plays, or zero.
	performer string
	motion    time.Duration
}

func newPlan(job rehearsal.Job) (*plan, error) {
	if err := job.Check(); err != nil {
		return nil, err
	}
	conditions, err := job.Conditions()
	if err != nil {
		return nil, err
	}
	file, err := job.Robot()
	if err != nil {
		return nil, err
	}
	controller, err := file.Controller()
	if err != nil {
		return nil, err
	}
	p := &plan{Job: job, Conditions: conditions, cfg: file.Config, period: file.Loop.Period, varied: job.Logs != ""}
	if err := p.readPolicies(controller); err != nil {
		return nil, err
	}
	if err := p.checkSilent(); err != nil {
		return nil, err
	}
	longest := max(p.walkTime(), p.motion, p.cfg.Standing.Time)
	if p.ticks(longest) > maxTicks {
		return nil, fmt.Errorf("%v is over the limit of %d periods for one part of an episode", longest, maxTicks)
	}
	return p, p.loadModel()
}

func (p *plan) readPolicies(controller *control.Controller) error {
	names := []string{controller.Driving()}
	for _, named := range p.cfg.Policies {
		names = append(names, named.Name)
	}
	p.performer = cmp.Or(p.Policy, names[0])
	if !slices.Contains(names, p.performer) {
		return fmt.Errorf("--policy: no policy is named %q; %s", p.Policy, text.Suggest(p.Policy, names))
	}
	p.motion, _ = controller.MotionDuration(p.performer)
	first, err := policy.Open(p.cfg.Policy, p.cfg.Action.Shaping, p.cfg.Robot())
	if err != nil {
		return err
	}
	kp, _ := first.Gains()
	p.hasGains = kp != nil
	p.actions = len(first.Neutral())
	return nil
}

func (p *plan) checkSilent() error {
	var names []string
	for _, sensor := range p.cfg.Sensors {
		for _, c := range sensor.Channels {
			names = append(names, c.Name)
		}
	}
	for _, name := range p.Silent.Channels {
		if !slices.Contains(names, name) {
			return fmt.Errorf("--set silent.channels: no channel is named %q; %s", name, text.Suggest(name, names))
		}
	}
	return nil
}

// loadModel shortens the timestep, if it must, to a whole part of the period.
func (p *plan) loadModel() (err error) {
	p.model, err = physics.Load(p.Model)
	if err != nil {
		return err
	}
	const rounding = 1e-6
	frames := math.Ceil(p.period.Seconds()/p.model.Timestep() - rounding)
	if !(frames >= 0 && frames <= maxFrames) {
		return fmt.Errorf("%s has a timestep of %g s, but a period of %v must hold from 1 to %d of them",
			p.Model, p.model.Timestep(), p.period, maxFrames)
	}
	p.frames = max(1, int(frames))
	p.model.SetTimestep(p.period.Seconds() / float64(p.frames))
	return nil
}

func (p *plan) walkTime() time.Duration { return time.Duration(p.Seconds * float64(time.Second)) }

// ticks returns the number of periods that cover a time.
func (p *plan) ticks(d time.Duration) int64 {
	ticks := int64(d / p.period)
	if d%p.period > 0 {
		ticks++
	}
	return ticks
}

func (p *plan) stands() bool { return len(p.cfg.Standing.Pose) > 0 }
