package operator

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// Everyone stands for any robot's name.
const Everyone = "+"

// settle is how long after the last new robot a survey ends. Retained messages come at once.
const settle = 500 * time.Millisecond

// Survey returns the latest status of a robot, or of Everyone, by name.
//
// A broker can retain the status of a daemon that died with it. So a retained
// status that is not recent is Stale, unless a live one follows and shows that
// the clocks merely disagree.
func Survey(
	ctx context.Context, broker daemon.MQTT, robot string, patience time.Duration,
) (map[string]Status, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errTimeout)
	defer cancel()
	topic := protocol.StatusTopic(robot)
	messages := make(chan mqtt.Message, 4096)
	receive := func(m mqtt.Message) { mqtt.PutNewest(messages, m) }
	conn, err := dial(ctx, broker, map[string]byte{topic: 1}, receive)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	s := survey{everyone: robot == Everyone, found: map[string]Status{}, doubted: map[string]bool{}}
	err = s.listen(ctx, conn, messages)
	if err != nil && !errors.Is(err, errTimeout) {
		return nil, err
	}
	if len(s.found) == 0 {
		return nil, fmt.Errorf("no status came on %s: has surefootd run? If so, the broker's ACL may deny that topic "+
			"(the daemon writes, this user reads)", topic)
	}
	for name := range s.doubted {
		s.found[name] = s.found[name].asStale(time.Now())
	}
	return s.found, nil
}

type survey struct {
	everyone bool
	found    map[string]Status
	// doubted holds the robots that have only an old retained status.
	doubted map[string]bool
	// lastNew is when a robot was last heard of for the first time.
	lastNew time.Time
}

func (s *survey) listen(ctx context.Context, conn *mqtt.Conn, messages <-chan mqtt.Message) error {
	for {
		var enough <-chan time.Time
		if len(s.found) > 0 && len(messages) == 0 {
			enough = time.After(time.Until(s.lastNew.Add(s.linger())))
		}
		select {
		case m := <-messages:
			s.add(m, time.Now())
		case <-enough:
			return nil
		case <-conn.Done():
			return linkLost(conn)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// linger returns how long to listen after the last new robot.
func (s *survey) linger() time.Duration {
	switch {
	case len(s.doubted) > 0:
		return statusPatience
	case s.everyone:
		return settle
	}
	return 0
}

func (s *survey) add(m mqtt.Message, now time.Time) {
	status, valid := parseStatus(m.Payload)
	if !valid {
		return
	}
	name := strings.Split(m.Topic, "/")[1] // of surefoot/NAME/status
	_, known := s.found[name]
	if !known {
		s.lastNew = now
	}
	s.found[name] = status
	delete(s.doubted, name)
	if m.Retained && status.State != protocol.Offline && !status.isRecent(now) {
		s.doubted[name] = true
	}
}
