package operator

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// haltInterval is well under the time that a daemon waits, after it connects,
// before it arms by itself.
const haltInterval = 50 * time.Millisecond

// Halt is one estop or disarm, on its way to a daemon.
type Halt struct {
	mqtt    daemon.MQTT
	id      json.RawMessage
	message mqtt.Message
	replies *replies
	conn    *mqtt.Conn // nil between connections
}

// NewHalt fails only if the secrets for the broker cannot be read.
func NewHalt(cfg daemon.Config, op string) (*Halt, error) {
	err := mqtt.Access(cfg.MQTT).Load()
	if err != nil {
		return nil, config.Under("mqtt", err)
	}
	id := newID()
	return &Halt{
		mqtt:    cfg.MQTT,
		id:      id,
		message: orderWithID(cfg.Name, op, id),
		replies: newReplies(cfg.Name),
	}, nil
}

// Close disconnects.
func (h *Halt) Close() {
	if h.conn != nil {
		h.conn.Close()
		h.conn = nil
	}
}

// Insist repeats the order until it is acknowledged, and dials as often while
// there is no link. It calls warn at the first failure of the link.
func (h *Halt) Insist(ctx context.Context, patience time.Duration, warn func(error)) (protocol.Ack, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errTimeout)
	defer cancel()
	var warning sync.Once
	var linkErr error
	ticks := time.Tick(haltInterval)
	for ctx.Err() == nil {
		err := h.post(ctx)
		if ctx.Err() == nil || linkErr == nil { // a dial cut short says less than the failure before it
			linkErr = err
		}
		if err != nil && ctx.Err() == nil {
			warning.Do(func() { warn(err) })
		}
		ack, acknowledged := h.awaitAck(ctx, ticks)
		if acknowledged {
			return ack, nil
		}
	}
	switch {
	case !errors.Is(context.Cause(ctx), errTimeout):
		return protocol.Ack{}, fmt.Errorf("robot %q has not answered: %w", h.replies.robot, context.Cause(ctx))
	case linkErr != nil:
		return protocol.Ack{}, fmt.Errorf("robot %q could not be reached within %v: %w",
			h.replies.robot, patience, linkErr)
	}
	return protocol.Ack{}, h.replies.unanswered(patience)
}

// post sends the order even if the broker will not let this user hear the answer.
func (h *Halt) post(ctx context.Context) error {
	if h.conn != nil && h.conn.Err() != nil {
		h.Close()
	}
	if h.conn == nil {
		conn, err := dialDespiteRefusals(ctx, h.mqtt, h.replies.topics(), h.replies.receive)
		if err != nil {
			return err
		}
		h.conn = conn
	}
	h.conn.Post(h.message)
	return nil
}

func (h *Halt) awaitAck(ctx context.Context, until <-chan time.Time) (protocol.Ack, bool) {
	for {
		select {
		case payload := <-h.replies.acks:
			ack, ours := ackOf(h.id, payload)
			if ours {
				return ack, true
			}
		case <-until:
			return protocol.Ack{}, false
		case <-ctx.Done():
			return protocol.Ack{}, false
		}
	}
}

// Retain leaves the order on the broker, even if ctx has ended. A broker gives a
// receipt also for what its ACL drops, so seen says whether the order came back.
func (h *Halt) Retain(ctx context.Context) (seen bool, err error) {
	ctx = context.WithoutCancel(ctx) // the link bounds each of its own waits
	retained := h.message
	retained.Retained = true
	err = h.deliver(ctx, retained)
	if err != nil {
		return false, err
	}
	var cameBack atomic.Bool
	reader, err := dial(ctx, h.mqtt, map[string]byte{retained.Topic: 0}, func(m mqtt.Message) {
		if m.Retained && bytes.Equal(m.Payload, retained.Payload) {
			cameBack.Store(true)
		}
	})
	if err == nil {
		_ = reader.Sync(ctx) // a failure leaves the order unseen
		reader.Close()
	}
	return cameBack.Load(), nil
}

// deliver prefers the open connection, on which no repeat can overtake the message.
func (h *Halt) deliver(ctx context.Context, m mqtt.Message) error {
	if h.conn != nil {
		err := h.conn.Deliver(ctx, m)
		if err == nil {
			return nil
		}
	}
	conn, err := dial(ctx, h.mqtt, nil, nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	return conn.Deliver(ctx, m)
}
