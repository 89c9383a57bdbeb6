package control

import (
	"cmp"
	"errors"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/policy"
)

// channels yields every sensor's channels, each with its key in the robot file.
func (c Config) channels() iter.Seq2[string, Channel] {
	return func(yield func(string, Channel) bool) {
		for i, sensor := range c.Sensors {
			for j, channel := range sensor.Channels {
				if !yield(config.Item(config.Item("sensors", i)+".channels", j), channel) {
					return
				}
			}
		}
	}
}

// BeliefSpec describes the robot to a belief, but for the number of actions,
// which only the policy knows.
func (c Config) BeliefSpec() belief.Spec {
	spec := belief.Spec{Period: c.Loop.Period}
	for _, channel := range c.channels() {
		channel.Size = channel.Len()
		spec.Channels = append(spec.Channels, channel.Channel)
	}
	if gate := c.Belief.Gate; gate != nil {
		spec.Gate = cmp.Or(*gate, math.Inf(1))
	}
	for _, s := range c.Sensors {
		lag := s.Latency
		if s.Timestamp.Path != "" {
			lag += c.maxLag()
		}
		if lag > 0 && spec.Period > 0 {
			spec.Lag = max(spec.Lag, int(lag/spec.Period)+2) // it may also wait a period for the tick
		}
	}
	return spec
}

func (c Config) maxLag() time.Duration { return cmp.Or(c.Belief.MaxLag, 10*c.Loop.Period) }

// The range of the control period.
const (
	minPeriod = 100 * time.Microsecond
	maxPeriod = time.Hour
)

// Check covers the period and the channels, by which all else is sized. It opens no model.
func (c Config) Check() error {
	if c.Loop.Period < minPeriod || c.Loop.Period > maxPeriod {
		return config.Errorf("loop.period", "must be from %v to %v", minPeriod, maxPeriod)
	}
	if len(c.Sensors) == 0 {
		return config.Errorf("sensors", "needs at least one sensor")
	}
	for i, sensor := range c.Sensors {
		if len(sensor.Channels) == 0 {
			return config.Errorf(config.Item("sensors", i)+".channels", "needs at least one channel")
		}
		for j, channel := range sensor.Channels {
			twin := func(other Channel) bool { return other.Name == channel.Name }
			if slices.ContainsFunc(sensor.Channels[:j], twin) {
				return config.Errorf(config.Item(config.Item("sensors", i)+".channels", j), "this sensor has two channels named %q", channel.Name)
			}
		}
	}
	if c.BeliefSpec().Lag > belief.MaxLag {
		return config.Errorf("belief.max_lag", "and a sensor's latency must together be under %d periods", belief.MaxLag-1)
	}
	_, err := c.newBelief(belief.Hold, 0)
	return err
}

func (c Config) newBelief(model string, actions int) (*belief.Belief, error) {
	spec := c.BeliefSpec()
	spec.Actions = actions
	b, err := belief.New(model, spec)
	if mistake, ok := errors.AsType[*belief.ChannelError](err); ok {
		var keys []string
		for key := range c.channels() {
			keys = append(keys, key)
		}
		return nil, config.Under(keys[mistake.Index], mistake.Err)
	}
	if _, hasKey := errors.AsType[*config.Error](err); hasKey {
		return nil, config.Under("belief", err)
	}
	return b, config.Under("belief.model", err)
}

// robot describes the state, which holds a channel once however many sensors read it.
func (c Config) robot() policy.Robot {
	robot := policy.Robot{Period: c.Loop.Period}
	for _, channel := range c.channels() {
		if !slices.ContainsFunc(robot.Channels, func(other policy.Channel) bool { return other.Name == channel.Name }) {
			robot.Channels = append(robot.Channels, policy.Channel{Name: channel.Name, Size: channel.Len(), Names: channel.Names})
		}
	}
	return robot
}

// start returns a channel's place in the state.
func (c Config) start(name string) int {
	start := 0
	for _, channel := range c.robot().Channels {
		if channel.Name == name {
			break
		}
		start += channel.Size
	}
	return start
}

// Labels names each value of the state: CHANNEL, or CHANNEL.0 and so on.
func (c Config) Labels() (labels []string) {
	seen := map[string]bool{}
	for _, channel := range c.channels() {
		for k := 0; k < channel.Len() && !seen[channel.Name]; k++ {
			labels = append(labels, channel.Label(k))
		}
		seen[channel.Name] = true
	}
	return labels
}
