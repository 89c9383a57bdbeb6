package daemon

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

// The pauses between attempts to connect.
const (
	firstPause   = 50 * time.Millisecond
	longestPause = time.Second
)

// keepConnected dials until ctx ends, however often the link is lost.
func keepConnected(ctx context.Context, cfg Config, in *intake, out *outbox, log *slog.Logger) {
	lastFailure := ""
	for pause := firstPause; ctx.Err() == nil; pause = min(2*pause, longestPause) {
		conn, err := link.Dial(ctx, link.Options{
			Access: link.Access(cfg.MQTT).As(cmp.Or(cfg.MQTT.ClientID, "surefootd-"+cfg.Name)),
			Topics: cfg.subscriptions(), Receive: in.receive, Will: new(out.offline("connection lost")),
		})
		switch {
		case err == nil:
			log.Info("connected")
			lastFailure, pause = "", firstPause
			if next := serve(ctx, conn, in, out, log); next != nil {
				cfg = *next
			}
		case ctx.Err() == nil && err.Error() != lastFailure:
			lastFailure = err.Error()
			log.Warn("cannot connect; will keep trying", "error", err)
		}
		select {
		case <-time.After(pause):
		case cfg = <-out.redial:
		case <-ctx.Done():
		}
	}
}

func serve(ctx context.Context, conn *link.Conn, in *intake, out *outbox, log *slog.Logger) *Config {
	defer conn.Close()
	connected := time.Now()
	next := out.serve(ctx, conn)
	if conn.Err() == nil {
		out.farewell(ctx, conn)
	} else {
		log.Warn("link lost", "error", link.Explain(conn.Err(), time.Since(connected)))
	}
	in.loseLink()
	return next
}

func (c Config) subscriptions() map[string]byte {
	topics := map[string]byte{protocol.ControlTopic(c.Name): 1}
	for _, sensor := range c.Sensors {
		topics[sensor.Topic] = 0
	}
	if c.Loop.Trigger != "" {
		topics[c.Loop.Trigger] = 0
	}
	return topics
}
