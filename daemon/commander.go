package daemon

import (
	"crypto/rand"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon/control"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// commandFormat is where commands go, and how they are written.
type commandFormat struct {
	Topic  string `json:"topic"`
	Format string `json:"format"`
	TTL    int64  `json:"ttl_ms"`
}

func newCommandFormat(cfg Config) commandFormat {
	// A command outlives two lost successors.
	ttl := max(3*cfg.Loop.Period, 20*time.Millisecond)
	return commandFormat{Topic: cfg.Action.Topic, Format: cfg.Action.Format, TTL: ttl.Milliseconds()}
}

// commander numbers and encodes commands.
type commander struct {
	last   protocol.Command
	topic  string
	encode func(*protocol.Command, []byte) []byte
}

func newCommander(format commandFormat) *commander {
	c := &commander{last: protocol.Command{Boot: rand.Text()[:16]}}
	c.configure(format)
	return c
}

// configure takes a format that has been checked.
func (c *commander) configure(format commandFormat) {
	c.topic = format.Topic
	c.last.TTL = format.TTL
	c.encode, _ = protocol.CommandEncoder(format.Format)
}

// next gives a command the next sequence number and the time, and encodes it.
func (c *commander) next(command control.Command) mqtt.Message {
	c.last.Seq++
	c.last.Time = protocol.Seconds(time.Now())
	c.last.State = string(command.State)
	c.last.Action = command.Action
	c.last.Kp, c.last.Kd = command.Kp, command.Kd
	const headBytes, bytesPerValue = 128, 16 // enough that the buffer seldom grows
	buffer := make([]byte, 0, headBytes+bytesPerValue*(len(command.Action)+2*len(command.Kp)))
	return mqtt.Message{Topic: c.topic, Payload: c.encode(&c.last, buffer)}
}
