package daemon

import (
	"context"
	"encoding/json"
	"sync/atomic"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// outbox holds what waits for the link. Only the newest command and status
// wait, so a slow link sends nothing old.
type outbox struct {
	commands      chan mqtt.Message
	replies       chan mqtt.Message // to orders
	status        atomic.Pointer[status]
	statusChanged chan struct{}
	connected     atomic.Bool
	// redial holds other settings to connect with.
	redial chan linkSettings
	// catchUp holds a channel to close once all that the broker has taken for us has come in.
	catchUp chan chan struct{}

	robot string
}

func newOutbox(robot string) *outbox {
	return &outbox{
		commands:      make(chan mqtt.Message, 1),
		replies:       make(chan mqtt.Message, maxWaitingOrders),
		statusChanged: make(chan struct{}, 1),
		redial:        make(chan linkSettings, 1),
		catchUp:       make(chan chan struct{}, 1),
		robot:         robot,
	}
}

// putCommand replaces any command that is still waiting.
func (o *outbox) putCommand(m mqtt.Message) { mqtt.PutNewest(o.commands, m) }

func (o *outbox) putStatus(s *status) {
	o.status.Store(s)
	nudge(o.statusChanged)
}

func (o *outbox) putAck(ack protocol.Ack) {
	mqtt.PutNewest(o.replies, mqtt.Message{Topic: protocol.AckTopic(o.robot), Payload: encode(ack)})
}

// clearRetainedOrder keeps a stop that has been lifted from coming back at the
// next connection. MQTT does not tell a connected client that a message is retained.
func (o *outbox) clearRetainedOrder() {
	mqtt.PutNewest(o.replies, mqtt.Message{Topic: protocol.ControlTopic(o.robot), Retained: true})
}

// serve sends until the session or ctx ends, or returns settings to connect with instead.
func (o *outbox) serve(ctx context.Context, s *session) *linkSettings {
	o.connected.Store(true)
	defer o.connected.Store(false)
	nudge(o.statusChanged)
	for {
		select {
		case m := <-o.commands:
			sendCommand(ctx, s.main, m)
		case <-o.statusChanged:
			o.sendStatus(s.main)
		case m := <-o.replies:
			o.sendReply(ctx, s.main, m)
		case caughtUp := <-o.catchUp:
			o.flush(ctx, s.main)
			_ = s.main.Sync(ctx) // if it fails, nothing more can come in
			close(caughtUp)
		case settings := <-o.redial:
			return &settings
		case <-s.main.Done():
			return nil
		case <-s.presenceDone():
			return nil
		case <-ctx.Done():
			return nil
		}
	}
}

// sendCommand leaves a failure to show as the end of the connection.
func sendCommand(ctx context.Context, conn connection, m mqtt.Message) {
	_ = conn.Send(ctx, m.Topic, m.Payload)
}

func (o *outbox) sendStatus(conn connection) {
	if s := o.status.Load(); s != nil {
		conn.Post(mqtt.Message{Topic: protocol.StatusTopic(o.robot), Payload: encode(s), Retained: true})
	}
}

// sendReply lets the order's effects go first, so that whoever reads the ack
// sees no older command or status after it.
func (o *outbox) sendReply(ctx context.Context, conn connection, m mqtt.Message) {
	o.flush(ctx, conn)
	conn.Post(m)
}

// flush sends the command and the status that are waiting, if any are.
func (o *outbox) flush(ctx context.Context, conn connection) {
	select {
	case m := <-o.commands:
		sendCommand(ctx, conn, m)
	default:
	}
	select {
	case <-o.statusChanged:
		o.sendStatus(conn)
	default:
	}
}

// farewell sends what is left, and says that the daemon is gone. If there is no
// error, the broker has it all.
func (o *outbox) farewell(ctx context.Context, conn connection) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), brokerPatience)
	defer cancel()
	o.flush(ctx, conn)
	for ctx.Err() == nil {
		select {
		case m := <-o.replies:
			o.sendReply(ctx, conn, m)
		default:
			return conn.Deliver(ctx, offlineStatus(o.robot, "shut down"))
		}
	}
	return ctx.Err()
}

func offlineStatus(robot, reason string) mqtt.Message {
	status := protocol.Status{State: protocol.Offline, Reason: reason}
	return mqtt.Message{Topic: protocol.StatusTopic(robot), Payload: encode(status), Retained: true}
}

// encode marshals a message of ours, which holds nothing that JSON cannot.
func encode(message any) []byte {
	payload, _ := json.Marshal(message)
	return payload
}
