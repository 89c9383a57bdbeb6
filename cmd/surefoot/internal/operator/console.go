package operator

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// errTimeout tells the end of an operator's patience from the end of their context.
var errTimeout = errors.New("no answer in time")

// Console is a connection to one robot's daemon.
type Console struct {
	robot   string
	conn    *mqtt.Conn
	replies *replies
}

// Dial connects to the robot's broker.
func Dial(ctx context.Context, cfg daemon.Config) (*Console, error) {
	replies := newReplies(cfg.Name)
	conn, err := dial(ctx, cfg.MQTT, replies.topics(), replies.receive)
	if err != nil {
		return nil, err
	}
	return &Console{robot: cfg.Name, conn: conn, replies: replies}, nil
}

// Close disconnects.
func (c *Console) Close() { c.conn.Close() }

// Order sends once an order that expires after patience, and waits as long for
// its ack. An unlatch that is answered removes any stop that the broker retains.
func (c *Console) Order(ctx context.Context, order protocol.Order, patience time.Duration) (protocol.Ack, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errTimeout)
	defer cancel()
	order.ID = newID()
	order.Expires = protocol.Seconds(time.Now().Add(patience))
	err := c.send(ctx, order)
	if err != nil {
		return protocol.Ack{}, fmt.Errorf("the broker did not confirm the order: %w", err)
	}
	for {
		payload, err := c.next(ctx, c.replies.acks)
		if errors.Is(err, errTimeout) {
			err = c.replies.unanswered(patience)
		}
		if err != nil {
			return protocol.Ack{}, err
		}
		ack, ours := ackOf(order.ID, payload)
		if !ours {
			continue
		}
		if order.Op == protocol.Unlatch {
			// Only now is it certain that a daemon has had the retained stop, if there is one.
			return ack, c.conn.Deliver(ctx, mqtt.Message{Topic: protocol.ControlTopic(c.robot), Retained: true})
		}
		return ack, nil
	}
}

func (c *Console) send(ctx context.Context, order protocol.Order) error {
	topic := protocol.ControlTopic(c.robot)
	payload, err := json.Marshal(order)
	if err != nil {
		return err
	}
	return c.conn.Deliver(ctx, mqtt.Message{Topic: topic, Payload: payload})
}

// Repeat sends an order at an interval until ctx ends, which is no error.
func (c *Console) Repeat(ctx context.Context, order protocol.Order, every, patience time.Duration) error {
	ticks := time.Tick(every)
	for {
		select {
		case <-ticks:
		case <-ctx.Done():
			return nil
		}
		ack, err := c.Order(ctx, order, patience)
		if err == nil && !ack.OK {
			err = fmt.Errorf("%s refused: %q", c.robot, ack.Reason)
		}
		if err != nil && ctx.Err() == nil {
			return err
		}
	}
}

// Await returns the first status, the retained one included, that accept takes.
func (c *Console) Await(ctx context.Context, accept func(protocol.Status) bool) (protocol.Status, error) {
	for {
		payload, err := c.next(ctx, c.replies.statuses)
		if err != nil {
			return protocol.Status{}, err
		}
		status, valid := parseStatus(payload)
		if valid && accept(status.Status) {
			return status.Status, nil
		}
	}
}

func (c *Console) next(ctx context.Context, queue chan []byte) ([]byte, error) {
	select {
	case payload := <-queue:
		return payload, nil
	case <-c.conn.Done():
		return nil, linkLost(c.conn)
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}
