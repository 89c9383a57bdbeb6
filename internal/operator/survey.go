package operator

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/surefoot-robotics/surefoot/daemon"
	"github.com/surefoot-robotics/surefoot/internal/link"
	"github.com/surefoot-robotics/surefoot/internal/protocol"
)

// Everyone stands for any robot's name.
const Everyone = "+"

// settle is how long after the last new robot a survey ends. Retained messages come at once.
const settle = 500 * time.Millisecond

// Survey returns the latest status of a robot, or of Everyone, by name.
func Survey(ctx context.Context, mqtt daemon.MQTT, robot string, patience time.Duration) (map[string]json.RawMessage, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	messages := make(chan link.Message, 4096)
	conn, err := link.Dial(ctx, link.Options{
		Access: link.Access(mqtt).As("surefoot-ctl-" + rand.Text()[:8]), Topics: map[string]byte{protocol.StatusTopic(robot): 1},
		Receive: func(m link.Message) { link.PutNewest(messages, m) },
	})
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	found := map[string]json.RawMessage{}
	for quiet := time.After(patience); ; {
		select {
		case m := <-messages:
			var status protocol.Status
			if json.Unmarshal(m.Payload, &status) != nil || status.State == "" {
				continue
			}
			name := strings.Split(m.Topic, "/")[1]
			if found[name] == nil {
				quiet = time.After(settle)
			}
			if found[name] = m.Payload; robot == Everyone {
				continue
			}
		case <-quiet:
		case <-ctx.Done():
		}
		if len(found) == 0 {
			return nil, fmt.Errorf("the broker holds no status at %s: has surefootd run?", protocol.StatusTopic(robot))
		}
		return found, nil
	}
}
