package daemon

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// DDS is for surefoot-dds. The daemon checks it, and listens to that driver if Command is set.
type DDS struct {
	Domain int `key:"domain"`
	// Interface is the network interface to use; empty leaves that to Cyclone DDS.
	Interface string `key:"interface"`
	// Command is the topic on which the robot takes the template's message. Like a
	// sensor's, it is a ROS name such as /cmd_vel, or a DDS name such as rt/lowcmd.
	Command string `key:"command"`
	// Rate is how often in a second the command is repeated; zero means 100, and at least once in each period.
	Rate float64 `key:"rate"`
	// Thin is the least time between two messages that are passed on from one topic. Nil means a quarter of the period.
	Thin *time.Duration `key:"thin"`
}

// The limits of DDS settings.
const (
	maxDomain = 232 // the highest whose ports exist
	maxRate   = 10_000
	// maxDDSTopic leaves room, in 255 bytes, for the prefix that a ROS name gets.
	maxDDSTopic = 251
)

var ddsTopic = regexp.MustCompile(`^/?[A-Za-z_][A-Za-z0-9_/]*$`)

func (c Config) checkDDS() error {
	for i, sensor := range c.Sensors {
		if err := checkDDSSensor(sensor); err != nil {
			return config.Under(config.Item("sensors", i)+".dds", err)
		}
	}
	d := c.DDS
	switch {
	case d.Domain < 0 || d.Domain > maxDomain:
		return config.Errorf("dds.domain", "must be from 0 to %d", maxDomain)
	case d.Rate != 0 && (d.Rate > maxRate || d.Rate*c.Loop.Period.Seconds() < 1):
		return config.Errorf("dds.rate", "must be at most %d a second, and at least once in each period", maxRate)
	case d.Thin != nil && *d.Thin > c.Loop.Period:
		return config.Errorf("dds.thin", "must be at most the period, or ticks would go without readings")
	case d.Command == "":
		return nil
	case c.Template.Format != "cdr":
		return config.Errorf("dds.command", "needs a template with `format: cdr`, to say what the robot is sent")
	case c.Action.Format == templateFormat:
		return config.Errorf("action.format", "cannot be template with dds.command: the driver fills the template in")
	}
	for i, sensor := range c.Sensors {
		if sensor.DDS != "" && protocol.DDSName(sensor.DDS) == protocol.DDSName(d.Command) {
			return config.Errorf(config.Item("sensors", i)+".dds", "is the command's topic")
		}
	}
	for i, field := range c.Template.Fields {
		if field.Echo != "" && !c.comesByDDS(field.Echo) {
			return config.Errorf(config.Item("template.fields", i)+".echo",
				"must be a channel of a sensor with a dds topic, since the driver reads no other")
		}
	}
	return config.Under("dds.command", checkDDSTopic(d.Command))
}

func (c Config) comesByDDS(channel string) bool {
	named := func(c control.Channel) bool { return c.Name == channel }
	return slices.ContainsFunc(c.Sensors, func(s control.Sensor) bool {
		return s.DDS != "" && slices.ContainsFunc(s.Channels, named)
	})
}

func checkDDSSensor(sensor control.Sensor) error {
	switch {
	case sensor.DDS == "":
		return nil
	case sensor.Format != "cdr":
		return errors.New("needs `format: cdr`, and the type under message")
	case mqtt.CheckTopic(sensor.Topic) != nil:
		return errors.New("needs a topic with no wildcard, for the driver to publish on")
	}
	return checkDDSTopic(sensor.DDS)
}

func checkDDSTopic(name string) error {
	if !ddsTopic.MatchString(name) || len(strings.TrimPrefix(name, "/")) > maxDDSTopic {
		return fmt.Errorf("%.60q is no topic: write a ROS name such as /imu, or a DDS name such as rt/lowstate", name)
	}
	return nil
}
