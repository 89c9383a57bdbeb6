package control

import (
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/snapshot"
)

// MarshalBinary returns the controller's whole state, but for its counts and its
// shadow. Only a controller that this build made from a like config takes it back.
func (c *Controller) MarshalBinary() ([]byte, error) { return snapshot.Take(c.listState) }

// UnmarshalBinary continues exactly from MarshalBinary, or changes nothing.
func (c *Controller) UnmarshalBinary(data []byte) error { return snapshot.Restore(data, c.listState) }

func (c *Controller) listState(codec *snapshot.Codec) {
	states := []State{Standby, Active, Fault, Stopped, Standing}
	// The codec takes no strings or pointers, so these two stand in, and are copied back below.
	state := slices.Index(states, c.supervisor.state)
	released := c.output.last == nil
	snapshot.Value(codec, &state)
	snapshot.Value(codec, &released, &c.starting, &c.output.ramp.handover)
	snapshot.Value(codec, &c.arming)
	snapshot.Value(codec, &c.deadlines.times)
	snapshot.Value(codec, &c.output.ramp.ticks)
	snapshot.Slice(codec, c.output.buffer, c.output.ramp.start)
	c.supervisor.state = states[state]
	c.output.last = c.output.buffer
	if released {
		c.output.last = nil
	}
	snapshot.Slice(codec, c.limits.streaks.lengths)
	snapshot.Value(codec, &c.limits.streaks.tripped)
	snapshot.Nested(codec, c.pilot.belief)
	snapshot.Nested(codec, c.pilot.policy)
	// What a robot file does not use is not listed, so that its snapshot suits more builds.
	if o := c.output; o.hasGains() {
		snapshot.Slice(codec, o.gains.kp, o.gains.kd, o.startGains.kp, o.startGains.kd)
		snapshot.Value(codec, &o.blendsGains)
	}
	if c.cfg.stands() {
		snapshot.Value(codec, &c.output.driven)
		snapshot.Value(codec, &c.standing.armer)
		snapshot.Value(codec, &c.standing.ramp.ticks)
		snapshot.Slice(codec, c.standing.ramp.start)
	}
	if c.actsAhead() {
		c.inFlight.listState(codec)
		snapshot.Value(codec, &c.echoes.echoState)
	}
	if len(c.others) > 0 {
		snapshot.Value(codec, &c.current)
	}
	for _, other := range c.others {
		snapshot.Nested(codec, other.policy)
	}
	snapshot.Nested(codec, c.inbox) // last, where a SensorReader finds it without the models
}

func (in *inbox) MarshalBinary() ([]byte, error) { return snapshot.Take(in.listState) }

func (in *inbox) UnmarshalBinary(data []byte) error { return snapshot.Restore(data, in.listState) }

func (in *inbox) listState(codec *snapshot.Codec) {
	for _, s := range in.sensors {
		s.listState(codec)
	}
}

func (s *sensor) listState(codec *snapshot.Codec) {
	snapshot.Slice(codec, s.prompt)
	for k := range s.values {
		snapshot.Value(codec, &s.values[k].last)
		snapshot.Value(codec, &s.values[k].seen, &s.values[k].changed)
	}
	if s.publishers != nil {
		snapshot.Slice(codec, s.publishers.clocks[:])
		snapshot.Slice(codec, s.publishers.of)
	}
	snapshot.Slice(codec, s.counters)
	for i := range s.sticks {
		snapshot.Value(codec, &s.sticks[i].smoothed)
	}
	for i := range s.remotes {
		snapshot.Value(codec, &s.remotes[i].remoteState)
	}
	for i := range s.orientations {
		snapshot.Value(codec, &s.orientations[i].check)
	}
	// Every slot is listed, used or not, since a snapshot's size may not vary.
	waiting := len(s.delayed)
	all := s.delayed[:cap(s.delayed)]
	snapshot.Value(codec, &waiting)
	for i := range all {
		snapshot.Value(codec, &all[i].at)
		snapshot.Slice(codec, all[i].values)
	}
	s.delayed = all[:waiting]
}
