package control

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
)

// BeliefSpec describes the robot to a belief, but for the number of actions,
// which only the policy knows.
func (c Config) BeliefSpec() belief.Spec {
	spec := belief.Spec{Period: c.Loop.Period}
	for _, sensor := range c.Sensors {
		for _, channel := range sensor.Channels {
			channel.Size = channel.Len()
			spec.Channels = append(spec.Channels, channel.Channel)
		}
	}
	if gate := c.Belief.Gate; gate != nil {
		spec.Gate = cmp.Or(*gate, math.Inf(1))
	}
	spec.Lag = c.lag()
	return spec
}

// lag is by how many periods a reading or an echo may be late.
func (c Config) lag() (periods int) {
	for _, s := range c.Sensors {
		lag := s.Latency
		if s.Timestamp.Path != "" || c.Action.Echo != "" {
			lag += c.maxLag()
		}
		if lag > 0 && c.Loop.Period > 0 {
			periods = max(periods, int(lag/c.Loop.Period)+2) // it may also wait a period for the tick
		}
	}
	return periods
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
	if ttl := c.TTL(); ttl < 2*c.Loop.Period || ttl < time.Millisecond || ttl > 3*maxPeriod {
		return config.Errorf("action.ttl", "must be at least two periods and 1ms, and at most %v", 3*maxPeriod)
	}
	if len(c.Sensors) == 0 {
		return config.Errorf("sensors", "needs at least one sensor")
	}
	for i, sensor := range c.Sensors {
		if len(sensor.Channels) == 0 {
			return config.Errorf(config.Item("sensors", i)+".channels", "needs at least one channel")
		}
		seen := map[string]bool{}
		for j, channel := range sensor.Channels {
			if seen[channel.Name] {
				return config.Errorf(channelKey(i, j), "this sensor has two channels named %q", channel.Name)
			}
			seen[channel.Name] = true
			if err := channel.checkLabels(); err != nil {
				return config.Under(channelKey(i, j)+".labels", err)
			}
		}
	}
	if c.BeliefSpec().Lag > belief.MaxLag {
		return config.Errorf("belief.max_lag", "and a sensor's latency must together be under %d periods", belief.MaxLag-1)
	}
	if err := c.checkActingAhead(); err != nil {
		return config.Under("action", err)
	}
	_, err := belief.New(belief.Hold, c.BeliefSpec())
	return c.blameBelief(err)
}

func (c Channel) checkLabels() error {
	distinct := slices.Compact(slices.Sorted(slices.Values(c.Labels)))
	switch {
	case len(c.Labels) > 0 && len(c.Labels) != c.Len():
		return fmt.Errorf("has %d names, but the channel has %d values", len(c.Labels), c.Len())
	case len(distinct) < len(c.Labels):
		return errors.New("lists a name twice")
	}
	return nil
}

// blameBelief puts the key at fault before an error of the belief package.
func (c Config) blameBelief(err error) error {
	if mistake, ok := errors.AsType[*belief.ChannelError](err); ok {
		index := mistake.Index
		for i, sensor := range c.Sensors {
			if index < len(sensor.Channels) {
				return config.Under(channelKey(i, index), mistake.Err)
			}
			index -= len(sensor.Channels)
		}
	}
	if _, hasKey := errors.AsType[*config.Error](err); hasKey {
		return config.Under("belief", err)
	}
	return config.Under("belief.model", err)
}

func channelKey(sensor, channel int) string {
	return config.Item(config.Item("sensors", sensor)+".channels", channel)
}
