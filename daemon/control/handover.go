package control

import (
	"errors"
	"reflect"
	"slices"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// Succeed takes the robot over from a controller with another config, which must
// not be used again. It refuses, and changes neither, if the robot is active and
// the two differ in what they sense or in how much they command.
func (c *Controller) Succeed(old *Controller) error {
	sameSenses := reflect.DeepEqual(c.cfg.senses(), old.cfg.senses())
	sameActions := len(c.output.buffer) == len(old.output.buffer)
	if old.supervisor.state == Active && (!sameSenses || !sameActions) {
		return errors.New("the period, the sensors and the number of actions cannot change while the robot is active: disarm it first")
	}
	c.supervisor, c.watch.times, c.arming = old.supervisor, old.watch.times, old.arming
	c.watch.untouched = c.watch.untouched && old.cfg.Safety.ArmAtStart
	if sameActions && old.output.last != nil {
		for k, x := range old.output.last {
			c.output.buffer[k] = c.output.clamp(k, float64(x))
		}
		c.output.last, c.output.ticks = c.output.buffer, old.output.ticks
		copy(c.output.start, old.output.start)
	}
	if !sameSenses {
		return nil
	}
	c.inbox = old.inbox
	if sameActions && c.cfg.Belief.Gate == old.cfg.Belief.Gate && c.pilot.beliefName == belief.Kinematic {
		c.brief(c.pilot, old.pilot)
	} else { // a file may have changed under the same name
		c.seed(c.pilot.belief, old.pilot.belief)
	}
	return nil
}

// senses returns all that decides how messages become readings.
func (c Config) senses() any {
	sensors := slices.Clone(c.Sensors)
	for i := range sensors {
		sensors[i].Channels = slices.Clone(sensors[i].Channels)
		for j := range sensors[i].Channels {
			channel := &sensors[i].Channels[j]
			channel.Min, channel.Max, channel.MaxStd = nil, nil, nil
		}
	}
	return []any{c.Loop, sensors, c.Belief.MaxLag}
}

// MarshalBinary returns the controller's whole state, but for its counts and its
// shadow. Only a controller that this build made from a like config takes it back.
func (c *Controller) MarshalBinary() ([]byte, error) { return snapshot.Take(c.list) }

// UnmarshalBinary continues exactly from MarshalBinary, or changes nothing.
func (c *Controller) UnmarshalBinary(data []byte) error { return snapshot.Restore(data, c.list) }

func (c *Controller) list(codec *snapshot.Codec) {
	states := []State{Standby, Active, Fault, Stopped}
	state, released := slices.Index(states, c.supervisor.state), c.output.last == nil
	snapshot.Value(codec, &state)
	snapshot.Value(codec, &released, &c.arming)
	snapshot.Value(codec, &c.watch.times)
	snapshot.Value(codec, &c.output.ticks)
	snapshot.Slice(codec, c.output.buffer, c.output.start)
	if c.supervisor.state, c.output.last = states[state], c.output.buffer; released {
		c.output.last = nil
	}
	for _, s := range c.inbox.sensors {
		s.list(codec)
	}
	snapshot.Nested(codec, c.pilot.belief)
	snapshot.Nested(codec, c.pilot.policy)
}

func (s *sensor) list(codec *snapshot.Codec) {
	snapshot.Slice(codec, s.prompt)
	for k := range s.values {
		snapshot.Value(codec, &s.values[k].last)
		snapshot.Value(codec, &s.values[k].seen, &s.values[k].changed)
	}
	if s.clock != nil {
		snapshot.Value(codec, s.clock)
	}
	waiting, all := len(s.delayed), s.delayed[:cap(s.delayed)]
	snapshot.Value(codec, &waiting)
	for i := range all {
		snapshot.Value(codec, &all[i].at)
		snapshot.Slice(codec, all[i].values)
	}
	s.delayed = all[:waiting]
}
