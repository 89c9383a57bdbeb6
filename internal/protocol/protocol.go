// Package protocol is the topics and messages that pass between the daemon,
// its robot and its operator.
package protocol

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Offline is the state in the status of a daemon that is gone.
const Offline = "offline"

// MaxOrder is the size in bytes of the largest order.
const MaxOrder = 256 << 10

// ControlTopic is where a robot takes orders.
func ControlTopic(robot string) string { return "surefoot/" + robot + "/control" }

// AckTopic is where a robot answers orders.
func AckTopic(robot string) string { return "surefoot/" + robot + "/ack" }

// StatusTopic is where a robot's status is retained.
func StatusTopic(robot string) string { return "surefoot/" + robot + "/status" }

// Seconds returns t as it is written in messages.
func Seconds(t time.Time) float64 { return float64(t.UnixMicro()) / 1e6 }

// Order is an operator's message.
type Order struct {
	Op string `json:"op"`
	// ID is any JSON value, and comes back in the Ack as it was.
	ID      json.RawMessage `json:"id,omitempty"`
	Expires float64         `json:"expires,omitempty"`
}

// IsStop reports whether the order is an emergency stop.
func (o Order) IsStop() bool { return o.Op == "estop" }

// ParseOrder reads an order. Nothing that is wrong with a stop's other fields
// keeps it from being a stop.
func ParseOrder(payload []byte) (Order, error) {
	var o Order
	if len(payload) > MaxOrder {
		return o, fmt.Errorf("the order is over the limit of %d bytes", MaxOrder)
	}
	err := json.Unmarshal(bytes.TrimRight(bytes.TrimPrefix(payload, []byte("\ufeff")), "\x00"), &o)
	o.Op = strings.ToLower(strings.TrimSpace(o.Op))
	switch {
	case o.IsStop():
		return o, nil
	case err != nil:
		return o, fmt.Errorf(`an order is JSON such as {"op": "arm"}: %w`, err)
	case o.Op == "":
		return o, errors.New("the order has no op")
	}
	return o, nil
}

// Ack answers an order.
type Ack struct {
	ID     json.RawMessage `json:"id"`
	OK     bool            `json:"ok"`
	Reason string          `json:"reason"`
}

// Status is the part of a status message that every one has.
type Status struct {
	State  string `json:"state"`
	Reason string `json:"reason"`
}

// Command is one tick's message to the actuators.
type Command struct {
	Boot   string    `json:"boot"`
	Seq    uint64    `json:"seq"`
	Time   float64   `json:"time"`
	TTL    int64     `json:"ttl_ms"`
	State  string    `json:"state"`
	Action []float32 `json:"action"`
}

// AppendJSON encodes the command without allocating. Boot and State must need
// no escapes, and the action must be finite.
func (c *Command) AppendJSON(b []byte) []byte {
	b = append(append(b, `{"boot":"`...), c.Boot...)
	b = strconv.AppendUint(append(b, `","seq":`...), c.Seq, 10)
	b = strconv.AppendFloat(append(b, `,"time":`...), c.Time, 'f', -1, 64)
	b = strconv.AppendInt(append(b, `,"ttl_ms":`...), c.TTL, 10)
	b = append(append(b, `,"state":"`...), c.State...)
	if c.Action == nil {
		return append(b, `","action":null}`...)
	}
	b = append(b, `","action":[`...)
	for k, x := range c.Action {
		if k > 0 {
			b = append(b, ',')
		}
		b = strconv.AppendFloat(b, float64(x), 'g', -1, 32)
	}
	return append(b, "]}"...)
}
