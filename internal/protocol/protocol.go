// Package protocol is the topics and messages that pass between the daemon,
// its robot and its operator.
package protocol

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
)

// Offline is the state in the status of a daemon that is gone.
const Offline = "offline"

// MaxOrder is the size in bytes of the largest order.
const MaxOrder = 256 << 10

const maxID = 1024

// ControlTopic is where a robot takes orders.
func ControlTopic(robot string) string { return "surefoot/" + robot + "/control" }

// AckTopic is where a robot answers orders.
func AckTopic(robot string) string { return "surefoot/" + robot + "/ack" }

// StatusTopic is where a robot's status is retained.
func StatusTopic(robot string) string { return "surefoot/" + robot + "/status" }

// Seconds returns t as it is written in messages.
func Seconds(t time.Time) float64 { return float64(t.UnixMicro()) / 1e6 }

// The orders that change the policy.
const (
	Load     = "load"
	Promote  = "promote"
	Rollback = "rollback"
)

// Order is an operator's message.
type Order struct {
	Op string `json:"op"`
	// ID is any JSON value, and comes back in the Ack as it was.
	ID      json.RawMessage `json:"id,omitempty"`
	Expires float64         `json:"expires,omitempty"`
	// Model and SHA256 are for Load.
	Model  string `json:"model,omitempty"`
	SHA256 string `json:"sha256,omitempty"`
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
	if len(o.ID) > maxID {
		o.ID, err = nil, fmt.Errorf("the id is over the limit of %d bytes", maxID)
	}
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
