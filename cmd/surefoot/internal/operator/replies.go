package operator

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/mqtt"
	"github.com/surefoot-robotics/surefoot/internal/mqtt/protocol"
)

// replies queues what a daemon sends to its operator, over any number of connections.
type replies struct {
	robot          string
	acks, statuses chan []byte
	// lastLive is the last status that was not a retained one.
	lastLive atomic.Pointer[liveStatus]
}

type liveStatus struct {
	state   string
	arrived time.Time
}

func newReplies(robot string) *replies {
	return &replies{robot: robot, acks: make(chan []byte, 1024), statuses: make(chan []byte, 1)}
}

func (r *replies) topics() map[string]byte {
	return map[string]byte{protocol.AckTopic(r.robot): 1, protocol.StatusTopic(r.robot): 1}
}

func (r *replies) receive(m mqtt.Message) {
	if m.Topic == protocol.AckTopic(r.robot) {
		mqtt.PutNewest(r.acks, m.Payload)
		return
	}
	mqtt.PutNewest(r.statuses, m.Payload)
	status, valid := parseStatus(m.Payload)
	if valid && !m.Retained {
		r.lastLive.Store(&liveStatus{state: status.State, arrived: time.Now()})
	}
}

// unanswered returns the error for an order that got no ack, with its likely cause.
func (r *replies) unanswered(patience time.Duration) error {
	control := protocol.ControlTopic(r.robot)
	ack := protocol.AckTopic(r.robot)
	last := r.lastLive.Load()
	if last != nil && last.state != protocol.Offline && time.Since(last.arrived) < statusPatience {
		return fmt.Errorf("robot %q did not answer within %v, though its statuses arrive and its state is %q: "+
			"the broker's ACL probably denies %s (this user writes, the daemon reads) "+
			"or %s (the daemon writes, this user reads)",
			r.robot, patience, last.state, control, ack)
	}
	return fmt.Errorf("robot %q did not answer within %v, and no live status is arriving: is surefootd running? "+
		"If it is, the broker's ACL may deny its status as well as %s or %s", r.robot, patience, control, ack)
}

func newID() json.RawMessage { return json.RawMessage(`"` + rand.Text() + `"`) }

// ackOf reads a payload, if it is the ack with this id.
func ackOf(id json.RawMessage, payload []byte) (protocol.Ack, bool) {
	var ack protocol.Ack
	err := json.Unmarshal(payload, &ack)
	return ack, err == nil && bytes.Equal(ack.ID, id)
}

// orderWithID returns an order that has only an op and an id, and so never expires.
func orderWithID(robot, op string, id json.RawMessage) mqtt.Message {
	payload, _ := json.Marshal(protocol.Order{Op: op, ID: id}) // newID's result is valid JSON
	return mqtt.Message{Topic: protocol.ControlTopic(robot), Payload: payload}
}
