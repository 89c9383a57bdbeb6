package control

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/onnx"
	"github.com/surefoot-robotics/surefoot/policy"
)

// Succeed takes the robot over from a controller with another config, which must
// not be used again. Whatever is the same in both goes on undisturbed. It refuses,
// and changes neither, if the robot is active and the two differ in what they
// sense or in how much they command.
func (c *Controller) Succeed(old *Controller) error {
	sameSensing := reflect.DeepEqual(c.cfg.sensing(), old.cfg.sensing())
	sameActions := len(c.output.buffer) == len(old.output.buffer)
	if old.supervisor.state.Driven() && (!sameSensing || !sameActions) {
		return errors.New("the loop, the sensors, belief.max_lag and the number of actions cannot change " +
			"while the robot is active: disarm it first")
	}
	if old.supervisor.state.Driven() && c.cfg.Action.Latency == autoLatency && old.echoes.count < fewestTrips {
		return errors.New("action.latency cannot become auto before the round trip is known: disarm the robot first")
	}
	if err := c.succeedRole(old); err != nil {
		return fmt.Errorf("%w: disarm it first", err)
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
		c.succeedLink(old)
	}
	if !old.output.hasGains() { // a command that is held must not go out with gains of zero
		c.output.gains.copyFrom(c.standingGains())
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
	switch c.supervisor.state {
	case Standing:
		c.succeedStanding(old)
	case Active:
		c.succeedPolicy(old)
	}
	return nil
}

// succeedRole finds what old is doing in this config, or says why it cannot go on.
func (c *Controller) succeedRole(old *Controller) error {
	switch state := old.supervisor.state; {
	case !state.Driven():
		return nil
	case c.output.hasGains() != old.output.hasGains():
		return errors.New("gains cannot be added or removed while the robot is driven")
	case state == Standing && !c.cfg.stands():
		return errors.New("the standing pose cannot be removed while the robot stands")
	case state == Standing:
		return nil
	}
	index, err := c.cfg.findPolicy(old.Driving())
	if err != nil && old.current != 0 { // the first may have been renamed
		return fmt.Errorf("the policy %s cannot be removed while it drives", old.Driving())
	}
	c.current = index
	_, hasMotion := c.actorAt(index).policy.MotionDuration()
	if hasMotion && !c.drivesAs(old) {
		return fmt.Errorf("a change to the policy %s would start its motion again", old.Driving())
	}
	return nil
}

// succeedStanding goes on with the move, or starts another from the last command if its goal has changed.
func (c *Controller) succeedStanding(old *Controller) {
	stillSet := map[armer]bool{atStart: c.cfg.Safety.ArmAtStart, afterFault: c.cfg.Safety.Recover > 0}
	if stillSet[old.standing.armer] {
		c.standing.armer = old.standing.armer
	}
	c.standing.ramp.succeed(&old.standing.ramp)
	if !slices.Equal(c.standing.pose, old.standing.pose) || !reflect.DeepEqual(c.standingGains(), old.standingGains()) {
		c.starting = true
	}
}

// succeedPolicy goes on with the driving policy, through a ramp if that has changed.
func (c *Controller) succeedPolicy(old *Controller) {
	remembers := c.takeMemory(old)
	switch {
	case !remembers:
		c.handOver()
	case !reflect.DeepEqual(c.drivingConfig().Action, old.drivingConfig().Action):
		c.output.handOver()
	}
}

func (c *Controller) drivingConfig() NamedPolicy {
	if c.current > 0 {
		return c.cfg.Policies[c.current-1]
	}
	return NamedPolicy{Config: c.Config().Policy, Action: c.cfg.Action.Shaping}
}

// drivesAs reports whether the driving policies have the same models and wiring.
func (c *Controller) drivesAs(old *Controller) bool {
	sameDigest := func(a, b onnx.Source) bool { return a.SHA256 == b.SHA256 }
	wiring := func(c *Controller) policy.Config {
		cfg := c.drivingConfig().Config
		cfg.Name, cfg.Motion.Then = "", "" // which only the controller reads
		return cfg
	}
	return slices.EqualFunc(c.drivingActor().policy.Sources(), old.drivingActor().policy.Sources(), sameDigest) &&
		reflect.DeepEqual(wiring(c), wiring(old))
}

// takeMemory continues old's policy if it is the same, and reports whether it did.
func (c *Controller) takeMemory(old *Controller) bool {
	if !c.drivesAs(old) {
		return false
	}
	memory, err := old.drivingActor().policy.MarshalBinary()
	if err != nil {
		return false
	}
	err = c.drivingActor().policy.UnmarshalBinary(memory)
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
			channel.Measures = ""
		}
	}
	return []any{c.Loop, sensors, c.Belief.MaxLag}
}
