// Package operator is the other end of a daemon's control, ack and status topics.
package operator

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
)

// dial connects under a client id of its own, so that it displaces no daemon.
func dial(
	ctx context.Context, broker daemon.MQTT, topics map[string]byte, receive func(mqtt.Message),
) (*mqtt.Conn, error) {
	access := mqtt.Access(broker).As("surefoot-ctl-" + rand.Text()[:8])
	return mqtt.Dial(ctx, mqtt.Options{Access: access, Topics: topics, Receive: receive})
}

// dialDespiteRefusals is dial, but deletes from topics whatever the broker refuses.
func dialDespiteRefusals(
	ctx context.Context, broker daemon.MQTT, topics map[string]byte, receive func(mqtt.Message),
) (*mqtt.Conn, error) {
	for {
		conn, err := dial(ctx, broker, topics, receive)
		refused, isRefusal := errors.AsType[*mqtt.RefusedError](err)
		if !isRefusal {
			return conn, err
		}
		for _, filter := range refused.Filters {
			delete(topics, filter)
		}
	}
}

func linkLost(conn *mqtt.Conn) error {
	return fmt.Errorf("the link to the broker was lost: %w", conn.Err())
}
