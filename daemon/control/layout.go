package control

import (
	"fmt"

	"github.com/surefoot-robotics/surefoot/policy"
)

// layout says where each value lies. It is computed once, and never changes.
//
// The inputs are every sensor's values, end to end. The state's elements are the
// same, except that a channel which several sensors read is held once.
type layout struct {
	channels []placedChannel          // every sensor's
	byName   map[string]placedChannel // the first of each name
	elements []int                    // by input
	labels   []string                 // by element
	robot    policy.Robot
	// isQuaternion is by input: its channel has that kind, or something reads it as an orientation.
	isQuaternion []bool
}

type placedChannel struct {
	*Channel
	key            string // in the robot file
	input, element int    // of its first value
}

func newLayout(cfg Config) *layout {
	l := &layout{byName: map[string]placedChannel{}, robot: policy.Robot{Period: cfg.Loop.Period}}
	for i, sensor := range cfg.Sensors {
		for j := range sensor.Channels {
			l.add(&sensor.Channels[j], channelKey(i, j))
		}
	}
	orientations := cfg.orientationChannels()
	for _, c := range l.channels {
		isQuaternion := orientations[c.Name] || l.byName[c.Name].Kind == "quaternion"
		for range c.Len() {
			l.isQuaternion = append(l.isQuaternion, isQuaternion)
		}
	}
	return l
}

func (l *layout) add(c *Channel, key string) {
	placed := placedChannel{Channel: c, key: key, input: len(l.elements), element: len(l.labels)}
	first, repeated := l.byName[c.Name]
	if repeated {
		placed.element = first.element
	} else {
		l.byName[c.Name] = placed
		l.robot.Channels = append(l.robot.Channels, c.forPolicy())
		for k := range c.Len() {
			l.labels = append(l.labels, c.Label(k))
		}
	}
	l.channels = append(l.channels, placed)
	for k := range c.Len() {
		l.elements = append(l.elements, placed.element+k)
	}
}

func (c *Channel) forPolicy() policy.Channel {
	return policy.Channel{Name: c.Name, Size: c.Len(), Names: c.ValueNames()}
}

func (l *layout) find(name string) (placedChannel, error) {
	c, found := l.byName[name]
	if !found {
		return c, fmt.Errorf("no channel is named %q", name)
	}
	return c, nil
}

// Robot describes the state to a policy.
func (c Config) Robot() policy.Robot { return newLayout(c).robot }

// Labels names each value of the state: CHANNEL, or CHANNEL.0 and so on.
func (c Config) Labels() (labels []string) { return newLayout(c).labels }
