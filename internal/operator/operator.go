// Package operator is the other end of a daemon's control, ack and status topics.
package operator

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

// Console is a connection to one robot's daemon.
type Console struct {
	robot          string
	conn           *link.Conn
	acks, statuses chan []byte
}

// Dial connects to the robot's broker.
func Dial(ctx context.Context, cfg daemon.Config) (*Console, error) {
	c := &Console{robot: cfg.Name, acks: make(chan []byte, 1024), statuses: make(chan []byte, 1)}
	var err error
	c.conn, err = link.Dial(ctx, link.Options{
		Access: link.Access(cfg.MQTT).As("surefoot-ctl-" + rand.Text()[:8]), Receive: c.receive,
		Topics: map[string]byte{protocol.AckTopic(cfg.Name): 1, protocol.StatusTopic(cfg.Name): 1},
	})
	return c, err
}

// Close disconnects.
func (c *Console) Close() { c.conn.Close() }

func (c *Console) receive(m link.Message) {
	queue := c.acks
	if m.Topic == protocol.StatusTopic(c.robot) {
		queue = c.statuses
	}
	link.PutNewest(queue, m.Payload)
}

// Order sends an order that expires after patience, and waits as long for its ack.
func (c *Console) Order(ctx context.Context, order protocol.Order, patience time.Duration) (protocol.Ack, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, patience,
		fmt.Errorf("robot %q did not answer within %v: is surefootd running?", c.robot, patience))
	defer cancel()
	order.ID, order.Expires = []byte(`"`+rand.Text()+`"`), protocol.Seconds(time.Now().Add(patience))
	payload, err := json.Marshal(order)
	if err == nil {
		err = c.conn.Deliver(ctx, link.Message{Topic: protocol.ControlTopic(c.robot), Payload: payload})
	}
	for err == nil {
		var ack protocol.Ack
		if payload, err = c.next(ctx, c.acks); json.Unmarshal(payload, &ack) == nil && bytes.Equal(ack.ID, order.ID) {
			return ack, nil
		}
	}
	return protocol.Ack{}, err
}

// Repeat sends an order at an interval until ctx ends, which is no error.
func (c *Console) Repeat(ctx context.Context, order protocol.Order, every, patience time.Duration) error {
	for ticks := time.Tick(every); ; {
		select {
		case <-ticks:
		case <-ctx.Done():
			return nil
		}
		ack, err := c.Order(ctx, order, patience)
		if err == nil && !ack.OK {
			err = fmt.Errorf("%s refused: %s", c.robot, ack.Reason)
		}
		if err != nil && ctx.Err() == nil {
			return err
		}
	}
}

// Await returns the first status, the retained one included, that accept takes.
func (c *Console) Await(ctx context.Context, accept func(protocol.Status) bool) (protocol.Status, error) {
	for {
		payload, err := c.next(ctx, c.statuses)
		var status protocol.Status
		if err != nil || json.Unmarshal(payload, &status) == nil && accept(status) {
			return status, err
		}
	}
}

func (c *Console) next(ctx context.Context, queue chan []byte) ([]byte, error) {
	select {
	case payload := <-queue:
		return payload, nil
	case <-c.conn.Done():
		return nil, fmt.Errorf("the link to the broker was lost: %w", c.conn.Err())
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}
