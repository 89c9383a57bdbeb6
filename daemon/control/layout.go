package control

import (
	"errors"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/policy"
)

// layout is the sensors' channels laid end to end as the state.
type layout struct {
	spec  belief.Spec
	robot policy.Robot
	keys  []string // each channel's key in the robot file
}

func newLayout(cfg Config) (*layout, error) {
	if len(cfg.Sensors) == 0 {
		return nil, config.Errorf("sensors", "needs at least one sensor")
	}
	l := &layout{spec: belief.Spec{Period: cfg.Loop.Period}, robot: policy.Robot{Period: cfg.Loop.Period}}
	for i, sensor := range cfg.Sensors {
		key := config.Item("sensors", i) + ".channels"
		if len(sensor.Channels) == 0 {
			return nil, config.Errorf(key, "needs at least one channel")
		}
		for j, c := range sensor.Channels {
			c.Size = c.Len()
			l.spec.Channels, l.keys = append(l.spec.Channels, c.Channel), append(l.keys, config.Item(key, j))
			l.robot.Channels = append(l.robot.Channels, policy.Channel{Name: c.Name, Size: c.Size, Names: c.Names})
		}
	}
	// The channels are checked now, before anything is sized by them.
	_, err := l.belief(belief.Hold, 0)
	return l, err
}

func (l *layout) belief(model string, actions int) (*belief.Belief, error) {
	spec := l.spec
	spec.Actions = actions
	b, err := belief.New(model, spec)
	if mistake, ok := errors.AsType[*belief.ChannelError](err); ok {
		return nil, config.Under(l.keys[mistake.Index], mistake.Err)
	}
	return b, config.Under("belief.model", err)
}
