package control

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/onnx"
)

// Pilot returns the one that drives.
func (c *Controller) Pilot() *Pilot { return c.pilot }

// NewPilot loads another model in the place of policy.model, and checks that it
// fits the robot and runs. Unlike every other method, any goroutine may call it
// at any time.
func (c *Controller) NewPilot(model string) (*Pilot, error) {
	cfg := c.cfg
	cfg.Policy.Model = model
	p, err := newPilot(cfg, c.layout)
	if err != nil {
		return nil, err
	}
	if err := p.Try(); err != nil {
		return nil, fmt.Errorf("its trial run failed: %w", err)
	}
	if n := len(p.policy.Neutral()); n != len(c.output.buffer) {
		return nil, fmt.Errorf("it commands %d values, but the robot takes %d", n, len(c.output.buffer))
	}
	return p, nil
}

// Switch hands the robot to p from the next tick on, with its memory cleared. An
// active robot's commands pass to p's over action.ramp.
func (c *Controller) Switch(p *Pilot) {
	if p == c.shadow.pilot { // its belief is up to date
		c.shadow = shadow{}
	} else {
		c.passBelief(p, c.pilot)
	}
	p.policy.Reset()
	c.pilot = p
	c.output.ramp.handOver(c.output.buffer)
}

// passBelief gives a pilot what another believes.
func (c *Controller) passBelief(to, from *Pilot) {
	if to.beliefID == from.beliefID {
		to.belief = from.belief
	} else {
		c.seed(to.belief, from.belief)
	}
	c.limits.inform(to.belief, len(c.layout.elements))
}

// seed restarts b from another belief's mean.
func (c *Controller) seed(b, from *belief.Belief) {
	var readings []belief.Reading
	mean, std := from.Mean(), from.Std()
	for _, channel := range c.layout.channels {
		if c.layout.byName[channel.Name].input != channel.input {
			continue // the first sensor of a channel stands for them all
		}
		for k := range channel.Len() {
			value := mean[channel.element+k]
			if len(channel.Range) > 0 && !channel.Setpoint {
				// An estimate can stray outside the range, where a reading would be refused.
				value = max(channel.Range[0], min(channel.Range[1], value))
			}
			everRead := !math.IsInf(std[channel.element+k], 1)
			if everRead {
				readings = append(readings, belief.Reading{Index: channel.input + k, Value: value})
			}
		}
	}
	b.Clear()
	b.Update(readings)
	b.Restart()
}

// Succeed takes the robot over from a controller with another config, which must
// not be used again. Whatever is the same in both goes on undisturbed. It refuses,
// and changes neither, if the robot is active and the two differ in what they
// sense or in how much they command.
func (c *Controller) Succeed(old *Controller) error {
	sameSensing := reflect.DeepEqual(c.cfg.sensing(), old.cfg.sensing())
	sameActions := len(c.output.buffer) == len(old.output.buffer)
	if old.supervisor.state == Active && (!sameSensing || !sameActions) {
		return errors.New("the period, the sensors and the number of actions cannot change while the robot is active: disarm it first")
	}
	c.supervisor = old.supervisor
	c.deadlines.times = old.deadlines.times
	c.starting = old.starting
	c.arming = old.arming
	if !old.cfg.Safety.ArmAtStart {
		c.arming.startIsOver = true
	}
	if sameActions {
		c.output.succeed(old.output)
	}
	if !sameSensing {
		return nil
	}
	c.inbox = old.inbox
	if sameActions && reflect.DeepEqual(c.cfg.BeliefSpec(), old.cfg.BeliefSpec()) {
		c.passBelief(c.pilot, old.pilot)
	} else {
		c.seed(c.pilot.belief, old.pilot.belief)
	}
	remembers := c.takeMemory(old)
	if !remembers || !reflect.DeepEqual(c.cfg.Action.Shaping, old.cfg.Action.Shaping) {
		c.output.ramp.handOver(c.output.buffer)
	}
	return nil
}

// takeMemory continues old's policy if it has the same models and wiring, and reports whether it did.
func (c *Controller) takeMemory(old *Controller) bool {
	sameDigest := func(a, b onnx.Source) bool { return a.SHA256 == b.SHA256 }
	sameModels := slices.EqualFunc(c.pilot.policy.Sources(), old.pilot.policy.Sources(), sameDigest)
	if !sameModels || !reflect.DeepEqual(c.Config().Policy, old.Config().Policy) {
		return false
	}
	memory, err := old.pilot.policy.MarshalBinary()
	if err != nil {
		return false
	}
	err = c.pilot.policy.UnmarshalBinary(memory)
	return err == nil
}

// sensing returns all that decides how messages become readings.
func (c Config) sensing() any {
	sensors := slices.Clone(c.Sensors)
	for i := range sensors {
		sensors[i].Channels = slices.Clone(sensors[i].Channels)
		for j := range sensors[i].Channels {
			channel := &sensors[i].Channels[j]
			// These judge the readings, and do not change them.
			channel.Min, channel.Max = nil, nil
			channel.MaxStd = nil
			channel.Gate = nil
		}
	}
	return []any{c.Loop, sensors, c.Belief.MaxLag}
}
