package daemon

import (
	"context"
	"log/slog"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
)

// The pauses between attempts to connect.
const (
	firstPause   = 50 * time.Millisecond
	longestPause = time.Second
)

// brokerPatience bounds each wait on the broker at the end of a run.
const brokerPatience = time.Second

// A broker closes a connection when another client takes its id. Two daemons
// then displace each other in turn, and each sees a streak of short sessions.
const (
	// A streak of rivalSuspected stops the robot from arming by itself.
	rivalSuspected = 2
	// One daemon's streak can be two ahead of the other's, so both suspect before either backs off.
	rivalCertain = rivalSuspected + 2
	rivalPause   = 2 * time.Second
	shortSession = 2 * rivalPause
)

const rivalWarning = "the broker keeps closing the connection: " +
	"another daemon probably has the same name, or the same client id"

// connector keeps the daemon on the broker.
type connector struct {
	host     *host
	settings linkSettings
	in       *intake
	out      *outbox
	log      *slog.Logger

	pause         time.Duration // before the next attempt
	shortSessions int           // how many in a row the broker has closed early
	lastFailure   string        // so that a repeated failure is logged once
}

// run dials until ctx ends, however often the link is lost.
func (c *connector) run(ctx context.Context) {
	for ctx.Err() == nil {
		s, err := dialSession(ctx, c.host, c.settings, c.in.receive)
		if err == nil {
			c.serve(ctx, s)
		} else if ctx.Err() == nil {
			c.noteFailure(err)
		}
		select {
		case <-time.After(c.pause):
		case settings := <-c.out.redial:
			c.settings = settings
		case <-ctx.Done():
		}
	}
}

// noteFailure doubles the pause after an attempt to connect has failed.
func (c *connector) noteFailure(err error) {
	c.pause = min(max(2*c.pause, firstPause), longestPause)
	if !mqtt.ClosedByBroker(err) { // the broker is away, which explains a closed session too
		c.shortSessions = 0
	}
	if err.Error() != c.lastFailure {
		c.lastFailure = err.Error()
		c.log.Warn("cannot connect; will keep trying", "error", err)
	}
}

// serve runs one session to its end, and tells the loop of both its start and its end.
func (c *connector) serve(ctx context.Context, s *session) {
	began := time.Now()
	c.lastFailure = ""
	c.in.announce(linkNews{up: true, warning: s.warning})
	c.log.Info("connected")
	next := c.out.serve(ctx, s)
	c.noteEnd(s.err(), time.Since(began))
	c.in.announce(linkNews{rival: c.shortSessions >= rivalSuspected})
	c.hangUp(ctx, s)
	if next != nil {
		c.settings = *next
		c.pause = 0
	}
}

// hangUp closes a session cleanly only if the broker has the last command. Otherwise
// it aborts, so that the broker publishes the wills.
func (c *connector) hangUp(ctx context.Context, s *session) {
	if s.err() != nil {
		s.end(connection.Abort)
		return
	}
	if err := c.out.farewell(ctx, s.main); err != nil {
		s.end(connection.Abort)
		return
	}
	s.end(connection.Close)
}

// noteEnd counts short sessions, and sets the pause. The cause is nil for a session
// that the daemon itself is ending.
func (c *connector) noteEnd(cause error, length time.Duration) {
	c.shortSessions++
	if length >= shortSession || !mqtt.ClosedByBroker(cause) {
		c.shortSessions = 0
	}
	c.pause = firstPause
	if c.shortSessions >= rivalCertain {
		c.pause = rivalPause
	}
	if cause != nil {
		c.log.Warn("link lost", "error", cause)
	}
	if c.shortSessions >= rivalSuspected {
		c.log.Error(rivalWarning, "client_id", c.settings.access.ClientID)
	}
}
