package daemon

import (
	"context"
	"encoding/json"
	"sync/atomic"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

// outbox holds what waits for the link. Only the newest command and status
// wait, so a slow link sends nothing old.
type outbox struct {
	commands  chan link.Message
	acks      chan protocol.Ack
	status    atomic.Pointer[status]
	changed   chan struct{} // the status
	redial    chan Config
	connected atomic.Bool

	ackTopic, statusTopic string
}

func newOutbox(cfg Config) *outbox {
	return &outbox{
		commands: make(chan link.Message, 1), acks: make(chan protocol.Ack, maxWaitingOrders), changed: make(chan struct{}, 1),
		redial: make(chan Config, 1), ackTopic: protocol.AckTopic(cfg.Name), statusTopic: protocol.StatusTopic(cfg.Name),
	}
}

// putCommand replaces any command that is still waiting.
func (o *outbox) putCommand(m link.Message) { link.PutNewest(o.commands, m) }

func (o *outbox) putStatus(s *status) {
	o.status.Store(s)
	nudge(o.changed)
}

func (o *outbox) putAck(ack protocol.Ack) { link.PutNewest(o.acks, ack) }

// serve sends until the connection or ctx ends, or returns a config to connect with instead.
func (o *outbox) serve(ctx context.Context, conn *link.Conn) *Config {
	o.connected.Store(true)
	defer o.connected.Store(false)
	nudge(o.changed)
	for {
		select {
		case m := <-o.commands:
			o.sendCommand(ctx, conn, m)
		case <-o.changed:
			o.sendStatus(conn)
		case ack := <-o.acks:
			o.sendAck(ctx, conn, ack)
		case cfg := <-o.redial:
			return &cfg
		case <-conn.Done():
			return nil
		case <-ctx.Done():
			return nil
		}
	}
}

// sendCommand leaves a failure to show as the end of the connection.
func (o *outbox) sendCommand(ctx context.Context, conn *link.Conn, m link.Message) {
	_ = conn.Send(ctx, m.Topic, m.Payload)
}

func (o *outbox) sendStatus(conn *link.Conn) {
	if s := o.status.Load(); s != nil {
		conn.Post(link.Message{Topic: o.statusTopic, Payload: encode(s), Retained: true})
	}
}

// sendAck lets the order's effects go first, so that whoever reads the ack
// sees no older command or status after it.
func (o *outbox) sendAck(ctx context.Context, conn *link.Conn, ack protocol.Ack) {
	o.flush(ctx, conn)
	conn.Post(link.Message{Topic: o.ackTopic, Payload: encode(ack)})
}

func (o *outbox) flush(ctx context.Context, conn *link.Conn) {
	select {
	case m := <-o.commands:
		o.sendCommand(ctx, conn, m)
	default:
	}
	select {
	case <-o.changed:
		o.sendStatus(conn)
	default:
	}
}

// farewell sends what is left, and says that the daemon is gone.
func (o *outbox) farewell(ctx context.Context, conn *link.Conn) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	o.flush(ctx, conn)
	for len(o.acks) > 0 && ctx.Err() == nil {
		o.sendAck(ctx, conn, <-o.acks)
	}
	_ = conn.Deliver(ctx, o.offline("shut down"))
}

func (o *outbox) offline(reason string) link.Message {
	return link.Message{Topic: o.statusTopic, Payload: encode(protocol.Status{State: protocol.Offline, Reason: reason}), Retained: true}
}

// encode marshals a message of ours, which holds nothing that JSON cannot.
func encode(message any) []byte {
	payload, _ := json.Marshal(message)
	return payload
}
