package operator

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

const pingInterval = 250 * time.Millisecond

// Probe tests each of a robot's topics against its running daemon, until all are
// proved or patience ends. It publishes nothing but pings.
func Probe(ctx context.Context, cfg daemon.Config, patience time.Duration) ([]Finding, error) {
	e, err := newEvidence(cfg)
	if err != nil {
		return nil, err
	}
	var mu sync.Mutex // guards e
	conn, err := dialDespiteRefusals(ctx, cfg.MQTT, e.topics(), func(m mqtt.Message) {
		mu.Lock()
		defer mu.Unlock()
		e.add(m)
	})
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errTimeout)
	defer cancel()
	ping := orderWithID(cfg.Name, protocol.Ping, e.pingID)
	ticks := time.Tick(pingInterval)
	for {
		mu.Lock()
		findings := e.findings()
		conclusive := e.isConclusive(findings)
		answered := e.pingAnswered
		mu.Unlock()
		switch {
		case conclusive || errors.Is(context.Cause(ctx), errTimeout):
			return findings, nil
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case !answered:
			conn.Post(ping)
		}
		select {
		case <-ticks:
		case <-ctx.Done():
		case <-conn.Done():
			return nil, linkLost(conn)
		}
	}
}
