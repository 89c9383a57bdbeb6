//go:build dds

package main

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

const (
	redialPause = 250 * time.Millisecond
	// maxWait is how long the broker may keep a reading waiting before the link is given
	// up, beyond action.plan. One that came later would pass for a fresh one, and so would a press of a button.
	maxWait = 100 * time.Millisecond
	// maxBacklog is how many messages may wait in a stall, which is as many as the daemon takes at once.
	maxBacklog = 1024
)

// link keeps the driver on the broker.
type link struct {
	access       mqtt.Access
	commandTopic string
	statusTopic  string
	log          *slog.Logger
	status       func() []byte
	statusIsDue  atomic.Bool
	wake         chan struct{} // says that a status may be due
	plan         time.Duration
	// backlog is nil without a plan. With one, a stall is waited out, and the robot's buttons must be read meanwhile.
	backlog chan mqtt.Message

	mu   sync.Mutex // held while publishing
	conn *mqtt.Conn // nil without a link
}

func newLink(cfg daemon.Config, log *slog.Logger, status func() []byte) *link {
	l := &link{
		access:       mqtt.Access(cfg.MQTT).As(cmp.Or(cfg.MQTT.ClientID, "surefootd-"+cfg.Name) + "-dds"),
		commandTopic: cfg.Action.Topic,
		statusTopic:  protocol.DriverTopic(cfg.Name),
		log:          log,
		status:       status,
		wake:         make(chan struct{}, 1),
		plan:         cfg.Action.Plan,
	}
	if l.plan > 0 {
		l.backlog = make(chan mqtt.Message, maxBacklog)
	}
	return l
}

// send passes on a reading or an echo, or drops it if there is no link or no room. With a plan, it never blocks.
func (l *link) send(topic string, payload []byte) {
	if l.backlog == nil {
		l.publish(topic, payload)
		return
	}
	select {
	case l.backlog <- mqtt.Message{Topic: topic, Payload: slices.Clone(payload)}:
	default:
	}
}

// publish sends a new status first, so that the daemon knows of another writer before it sees a button.
func (l *link) publish(topic string, payload []byte) {
	l.postStatus()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.conn != nil {
		_ = l.conn.Send(context.Background(), topic, payload) // a failure shows as the end of the connection
	}
}

// reportStatus has the status published soon. It never blocks.
func (l *link) reportStatus() {
	l.statusIsDue.Store(true)
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// postStatus publishes the status if it is due.
func (l *link) postStatus() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.conn == nil {
		return
	}
	due := l.statusIsDue.Swap(false)
	if due {
		l.conn.Post(mqtt.Message{Topic: l.statusTopic, Payload: l.status(), Retained: true})
	}
}

func (l *link) use(conn *mqtt.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.conn = conn
	l.reportStatus()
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
		MaxPayload:   1 << 20,
		WriteTimeout: maxWait + l.plan,
		Will:         &mqtt.Message{Topic: l.statusTopic, Retained: true}, // which clears the status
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
			l.use(nil)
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

// serve returns when the connection or ctx ends.
func (l *link) serve(ctx context.Context, conn *mqtt.Conn) error {
	for range len(l.backlog) { // from before this connection
		<-l.backlog
	}
	l.use(conn)
	for {
		select {
		case m := <-l.backlog:
			l.publish(m.Topic, m.Payload)
		case <-l.wake:
			l.postStatus()
		case <-conn.Done():
			return conn.Err()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
