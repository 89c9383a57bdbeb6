package daemon

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/link"
)

// The pauses between attempts to connect.
const (
	firstPause   = 50 * time.Millisecond
	longestPause = time.Second
)

// keepConnected dials until ctx ends, however often the link is lost.
func keepConnected(ctx context.Context, cfg Config, in *intake, out *outbox, log *slog.Logger) {
	options := link.Options{
		Access: link.Access(cfg.MQTT).As(cmp.Or(cfg.MQTT.ClientID, "surefootd-"+cfg.Name)),
		Topics: subscriptions(cfg, in.controlTopic), Receive: in.receive, Will: new(out.offline("connection lost")),
	}
	lastFailure := ""
	for pause := firstPause; ctx.Err() == nil; pause = min(2*pause, longestPause) {
		conn, err := link.Dial(ctx, options)
		switch {
		case err == nil:
			log.Info("connected")
			lastFailure, pause = "", firstPause
			serve(ctx, conn, in, out, log)
		case ctx.Err() == nil && err.Error() != lastFailure:
			lastFailure = err.Error()
			log.Warn("cannot connect; will keep trying", "error", err)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}

func serve(ctx context.Context, conn *link.Conn, in *intake, out *outbox, log *slog.Logger) {
	defer conn.Close()
	out.serve(ctx, conn)
	if conn.Err() == nil {
		out.farewell(ctx, conn)
		return
	}
	in.loseLink()
	log.Warn("link lost", "error", conn.Err())
}

func subscriptions(cfg Config, controlTopic string) map[string]byte {
	topics := map[string]byte{controlTopic: 1}
	for _, sensor := range cfg.Sensors {
		topics[sensor.Topic] = 0
	}
	if cfg.Loop.Trigger != "" {
		topics[cfg.Loop.Trigger] = 0
	}
	return topics
}
