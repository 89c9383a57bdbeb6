package control

import (
	"cmp"
	"fmt"
	"math"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rotation"
	"github.com/surefoot-robotics/surefoot/policy"
)

// tiltLimit is off while channel has no Channel.
type tiltLimit struct {
	channel placedChannel
	order   rotation.Order // empty if the channel is gravity
	max     float64
	reason  string // written ahead, since a tick may not allocate
}

func newTiltLimit(cfg Tilt, l *layout) (tiltLimit, error) {
	if cfg == (Tilt{}) {
		return tiltLimit{}, nil
	}
	c, err := l.find(cfg.Channel)
	if err != nil {
		return tiltLimit{}, config.Under("channel", err)
	}
	named := rotation.OrderOf(c.ValueNames())
	order := cmp.Or(rotation.Order(cfg.Order), named)
	switch {
	case cfg.Max <= 0 || cfg.Max >= math.Pi:
		return tiltLimit{}, config.Errorf("max", "must be an angle in radians, between 0 and 3.14")
	case c.Setpoint || (c.Len() != 3 && c.Len() != 4):
		return tiltLimit{}, config.Errorf("channel", "must be a sensor's quaternion, Euler angles or gravity vector")
	case named != "" && order != named:
		return tiltLimit{}, config.Errorf("order", "is %s, but channel %q names its values in the order %s",
			order, c.Name, named)
	case c.Len() == 4 && order.Size() != 4:
		return tiltLimit{}, config.Errorf("order", "must be wxyz or xyzw, as the sensor sends its quaternion")
	case c.Len() == 3 && order != "" && order != rotation.RPY:
		return tiltLimit{}, config.Errorf("order", "must be rpy for Euler angles, or left out for a gravity vector")
	}
	reason := fmt.Sprintf("tipped over: by %s the tilt is past safety.tilt.max of %g rad", c.Name, cfg.Max)
	for _, twin := range l.channels {
		if c.Optional && twin.Name == c.Name { // arming judges readings, which only a required sensor is sure to have
			c = twin
		}
	}
	return tiltLimit{channel: c, order: order, max: cfg.Max, reason: reason}, nil
}

// exceeded judges an estimate, and returns a reason or "".
func (t *tiltLimit) exceeded(b policy.Estimate) string {
	if t.channel.Channel == nil {
		return ""
	}
	return t.judge(b.Mean()[t.channel.element:])
}

// exceededByReadings judges the latest readings, from which arming restarts the belief.
func (t *tiltLimit) exceededByReadings(in *inbox) string {
	if t.channel.Channel == nil {
		return ""
	}
	var values [4]float64
	for k := range t.channel.Len() {
		values[k] = in.values[t.channel.input+k].last
	}
	return t.judge(values[:])
}

// judge counts a tilt that cannot be told as past the limit.
func (t *tiltLimit) judge(values []float64) string {
	gravity := [3]float64(values)
	if t.order != "" {
		gravity = rotation.Gravity(t.order.Read(values))
	}
	tilt := rotation.Tilt(gravity)
	return objectIf(tilt > t.max || math.IsNaN(tilt), t.reason)
}
