//go:build dds

package main

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

const (
	redialPause = 250 * time.Millisecond
	// maxWaiting readings may wait for the broker, and each for maxWait. A reading
	// that came later would pass for a fresh one, and so would a press of a button.
	maxWaiting = 256
	maxWait    = 100 * time.Millisecond
)

// link keeps the driver on the broker.
type link struct {
	access       mqtt.Access
	commandTopic string
	statusTopic  string
	log          *slog.Logger
	readings     chan reading
	status       func() []byte
	statusIsDue  chan struct{}
}

type reading struct {
	topic   string
	payload []byte
	at      time.Time
}

func newLink(cfg daemon.Config, log *slog.Logger, status func() []byte) *link {
	return &link{
		access:       mqtt.Access(cfg.MQTT).As(cmp.Or(cfg.MQTT.ClientID, "surefootd-"+cfg.Name) + "-dds"),
		commandTopic: cfg.Action.Topic,
		statusTopic:  protocol.DriverTopic(cfg.Name),
		log:          log,
		readings:     make(chan reading, maxWaiting),
		status:       status,
		statusIsDue:  make(chan struct{}, 1),
	}
}

// send queues a reading, or drops it if the broker is not keeping up.
func (l *link) send(r reading) {
	select {
	case l.readings <- r:
	default:
	}
}

// reportStatus has the status published soon. It never blocks.
func (l *link) reportStatus() {
	select {
	case l.statusIsDue <- struct{}{}:
	default:
	}
}

// run dials until ctx ends, however often the connection is lost.
func (l *link) run(ctx context.Context, commands *downlink) {
	options := mqtt.Options{
		Access: l.access,
		Topics: map[string]byte{l.commandTopic: 0},
		Receive: func(m mqtt.Message) {
			if !m.Retained { // of unknown age
				commands.receive(m.Payload)
			}
		},
		MaxPayload: 1 << 20,
		Will:       &mqtt.Message{Topic: l.statusTopic, Retained: true}, // which clears the status
	}
	lastFailure := ""
	for ctx.Err() == nil {
		conn, err := mqtt.Dial(ctx, options)
		if err == nil {
			l.log.Info("connected")
			lastFailure = ""
			err = l.serve(ctx, conn)
			commands.stop("the link to the broker was lost")
			conn.Abort()
		}
		if ctx.Err() == nil && err.Error() != lastFailure {
			lastFailure = err.Error()
			l.log.Warn("no link to the broker; will keep trying", "error", err)
		}
		select {
		case <-time.After(redialPause):
		case <-ctx.Done():
		}
	}
}

// serve publishes until the connection or ctx ends. A new status goes before any
// reading, so that the daemon knows of another writer before it sees a button.
func (l *link) serve(ctx context.Context, conn *mqtt.Conn) error {
	postStatus := func() { conn.Post(mqtt.Message{Topic: l.statusTopic, Payload: l.status(), Retained: true}) }
	postStatus()
	for {
		select {
		case <-l.statusIsDue:
			postStatus()
		case r := <-l.readings:
			if len(l.statusIsDue) > 0 {
				<-l.statusIsDue
				postStatus()
			}
			if time.Since(r.at) <= maxWait {
				_ = conn.Send(ctx, r.topic, r.payload) // a failure shows as the end of the connection
			}
		case <-conn.Done():
			return conn.Err()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
