package daemon

import (
	"crypto/rand"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
	"github.com/surefoot-robotics/surefoot/internal/template"
)

// commandFormat is where commands go, and how they are written.
type commandFormat struct {
	Topic  string `json:"topic"`
	Format string `json:"format"`
	TTL    int64  `json:"ttl_ms"`
	// Template is set for the format of that name.
	Template *boundTemplate `json:"template,omitempty"`
}

// boundTemplate is a template with all that it needs of the robot file.
type boundTemplate struct {
	template.Config
	Robot template.Robot `json:"robot"`
}

func newCommandFormat(cfg Config) commandFormat {
	format := commandFormat{Topic: cfg.Action.Topic, Format: cfg.Action.Format, TTL: cfg.TTL().Milliseconds()}
	if format.Format == templateFormat {
		format.Template = &boundTemplate{Config: cfg.Template, Robot: cfg.templateRobot(cfg.actionSize)}
	}
	return format
}

// check refuses a format that no commander could take.
func (f commandFormat) check() error {
	if f.Format != templateFormat {
		_, err := protocol.CommandEncoder(f.Format)
		return err
	}
	if f.Template == nil {
		return errors.New("lacks the template of its command")
	}
	_, err := template.New(f.Template.Config, f.Template.Robot)
	return err
}

// commander numbers and encodes commands.
type commander struct {
	last  protocol.Command
	topic string
	ttl   int64 // in milliseconds, before a command's grace
	// One of encode and template is set.
	encode   func(*protocol.Command, []byte) []byte
	template *template.Template
	channels []template.Channel
	// latest is the last reading of each of the channels' values, or NaN. It is nil before the first tick.
	latest []float64
	// length is that of the last message.
	length int
}

func newCommander(format commandFormat) *commander {
	c := &commander{last: protocol.Command{Boot: rand.Text()[:16]}}
	c.configure(format)
	return c
}

// configure takes a format that has been checked.
func (c *commander) configure(format commandFormat) {
	c.topic = format.Topic
	c.ttl = format.TTL
	c.encode, _ = protocol.CommandEncoder(format.Format)
	c.template = nil
	var channels []template.Channel
	if format.Format == templateFormat {
		c.template, _ = template.New(format.Template.Config, format.Template.Robot)
		channels = format.Template.Robot.Channels
	}
	if c.latest != nil {
		c.latest = c.latestOf(channels)
	}
	c.channels = channels
}

// latestOf lays the latest readings out for other channels, so that a reload leaves no gap in the commands.
func (c *commander) latestOf(channels []template.Channel) []float64 {
	known := map[template.Channel][]float64{}
	rest := c.latest
	for _, channel := range c.channels {
		known[channel] = rest[:channel.Size]
		rest = rest[channel.Size:]
	}
	var latest []float64
	for _, channel := range channels {
		values := slices.Repeat([]float64{math.NaN()}, channel.Size)
		copy(values, known[channel])
		latest = append(latest, values...)
	}
	return latest
}

func (c *commander) echoes() bool { return c.template != nil && len(c.template.Echoes()) > 0 }

// remember takes a tick's readings, with NaN for those that it lacked, and may keep the slice.
func (c *commander) remember(readings []float64) {
	if c.latest == nil {
		c.latest = readings
	}
	for k, x := range readings {
		if !math.IsNaN(x) {
			c.latest[k] = x
		}
	}
}

func newProtocolCommand(command control.Command) *protocol.Command {
	return &protocol.Command{State: string(command.State), Action: command.Action, Kp: command.Kp, Kd: command.Kd}
}

// next gives a command the next sequence number and the time, and encodes it. Only a template can fail to.
func (c *commander) next(command control.Command) (message mqtt.Message, ok bool) {
	c.last.Seq++
	c.last.Time = protocol.Seconds(time.Now())
	c.last.State = string(command.State)
	c.last.Action = command.Action
	c.last.Kp, c.last.Kd = command.Kp, command.Kd
	c.last.TTL = c.ttl + command.Grace.Milliseconds()
	c.last.Plan = command.Plan
	c.last.PeriodMS = float64(command.Period) / float64(time.Millisecond)
	const headBytes, bytesPerValue = 128, 16 // enough that the buffer seldom grows
	room := headBytes + bytesPerValue*(len(command.Action)*(1+len(command.Plan))+2*len(command.Kp))
	buffer := make([]byte, 0, max(room, c.length))
	if c.template == nil {
		return mqtt.Message{Topic: c.topic, Payload: c.encode(&c.last, buffer)}, true
	}
	buffer, ok = c.template.Append(buffer, &c.last, c.latest)
	c.length = len(buffer)
	return mqtt.Message{Topic: c.topic, Payload: buffer}, ok
}
