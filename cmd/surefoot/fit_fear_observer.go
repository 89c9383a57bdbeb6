package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/fearfile"
	"github.com/surefoot-robotics/surefoot/internal/rotation"
	"github.com/surefoot-robotics/surefoot/policy"
	"github.com/surefoot-robotics/surefoot/train/dynamics"
)

// fearObserver turns logs into what a fear model will see on the robot: the features of the daemon's belief.
type fearObserver struct {
	belief   *belief.Belief
	kind     string // of the belief
	channels []fearfile.Channel
	features fearfile.Features
	// lags is by input, and actionLag is the commands'. They are in periods.
	lags      []int
	actionLag int
	warnings  []string
}

// newFearObserver takes a nil robot if flags name the channels, and then the columns of each quaternion.
func newFearObserver(spec belief.Spec, names map[string][]string, robot *control.Config) (o *fearObserver, err error) {
	if robot == nil {
		robot = &control.Config{Loop: control.Loop{Period: spec.Period}, Sensors: make([]control.Sensor, 1)}
		robot.Belief.Model = belief.Kinematic
		for _, c := range spec.Channels {
			robot.Sensors[0].Channels = append(robot.Sensors[0].Channels, control.Channel{Channel: c, Labels: lastLetters(names[c.Name])})
		}
	}
	o = &fearObserver{}
	if err := o.openBelief(spec, robot); err != nil {
		return nil, err
	}
	if err := o.setLags(spec.Period, robot); err != nil {
		return nil, err
	}
	state := robot.FearChannels()
	for _, c := range state {
		required := func(s belief.Channel) bool { return s.Name == c.Name && !s.Setpoint && !s.Optional }
		switch {
		case !slices.ContainsFunc(spec.Channels, required):
		case c.Kind == "quaternion" && c.Order == "":
			return nil, fmt.Errorf("the order of the quaternion %q is unknown, so its heading cannot be left out: "+
				"give it labels in a robot file, such as [w, x, y, z]", c.Name)
		default:
			o.channels = append(o.channels, c)
		}
	}
	if len(o.channels) == 0 {
		return nil, errors.New("an alarm needs a channel that is neither a setpoint nor optional")
	}
	o.features, err = fearfile.NewFeatures(o.channels, state)
	return o, err
}

// lastLetters returns those of names such as qx, if they spell a quaternion's order.
func lastLetters(names []string) (letters []string) {
	for _, name := range names {
		letters = append(letters, strings.ToLower(name[len(name)-1:]))
	}
	if rotation.OrderOf(letters) == "" {
		return nil
	}
	return letters
}

// openBelief opens the policy only if the robot file leaves the belief to that.
func (o *fearObserver) openBelief(spec belief.Spec, robot *control.Config) (err error) {
	name := robot.Belief.Model
	var behind *policy.Policy
	if name == "" {
		behind, err = policy.Open(robot.Policy, robot.Action.Shaping, robot.Robot())
	}
	if err != nil {
		o.warnings = append(o.warnings, fmt.Sprintf("the belief is taken to be kinematic, since the policy cannot be asked: %v", err))
	}
	if behind != nil {
		name = behind.Belief()
		o.belief, err = robot.NewBelief(behind)
	} else {
		o.belief, err = belief.New(cmp.Or(name, belief.Kinematic), spec)
	}
	if err != nil {
		return err
	}
	if behind != nil && o.belief.Learned() && spec.Actions != len(behind.Neutral()) {
		return fmt.Errorf("the policy's belief needs %d actions, but the logs have %d", len(behind.Neutral()), spec.Actions)
	}
	o.kind = fearfile.BeliefKind(o.belief.Learned(), name == belief.Hold)
	return nil
}

func (o *fearObserver) setLags(period time.Duration, robot *control.Config) error {
	periods := func(d time.Duration) int { return int(d.Round(period) / period) }
	for _, sensor := range robot.Sensors {
		for _, c := range sensor.Channels {
			o.lags = append(o.lags, slices.Repeat([]int{periods(sensor.Latency)}, c.Len())...)
		}
	}
	latency, err := robot.ActionLatency()
	o.actionLag = periods(latency)
	if robot.Action.Latency == "auto" { // logs do not say what was measured, but a learned belief was fitted to the like
		o.actionLag = o.belief.Delays().Removed
	}
	return err
}

// observe returns the features of each period, from the first in which all are known. It leaves
// out a gap in the log, beyond the default timeout of a sensor.
func (o *fearObserver) observe(run dynamics.Log) (features []float32) {
	var readings []belief.Reading
	const longestSilence = 10 // periods
	silence := 0
	o.belief.Clear()
	for t, row := range run.Values {
		var action []float32
		sent := t - 1 - o.actionLag
		if sent >= 0 && o.belief.Learned() {
			action = run.Actions[sent]
		}
		readings = belief.AppendRow(readings[:0], row[:len(o.lags)])
		for i := range readings {
			readings[i].Lag = min(t, o.lags[readings[i].Index])
		}
		o.belief.Predict(action)
		o.belief.Update(readings)
		silence++
		if len(readings) > 0 {
			silence = 0
		}
		if silence <= longestSilence && (len(features) > 0 || o.features.Known(o.belief.Std())) {
			features = o.features.Append(features, o.belief.Mean())
		}
	}
	return features
}
