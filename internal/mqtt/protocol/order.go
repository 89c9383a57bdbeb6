package protocol

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// MaxOrder is the size in bytes of the largest order.
const MaxOrder = 256 << 10

// ErrOversizeOrder refuses a longer one.
var ErrOversizeOrder = fmt.Errorf("the order is over the limit of %d bytes", MaxOrder)

// maxID is the size in bytes of the longest id that an ack repeats.
const maxID = 1024

// The ops of an order.
const (
	Arm       = "arm"
	Disarm    = "disarm"
	Stand     = "stand"
	Switch    = "switch"
	Estop     = "estop"
	Unlatch   = "unlatch"
	Reset     = "reset"
	Heartbeat = "heartbeat"
	Load      = "load"
	Promote   = "promote"
	Rollback  = "rollback"
	// Ping asks for an ack, and changes nothing.
	Ping = "ping"
)

// Ops lists every op.
var Ops = []string{Arm, Disarm, Stand, Switch, Estop, Unlatch, Reset, Heartbeat, Load, Promote, Rollback, Ping}

// Order is an operator's message.
type Order struct {
	Op string `json:"op"`
	// ID is any JSON value, and comes back in the Ack as it was.
	ID      json.RawMessage `json:"id,omitempty"`
	Expires float64         `json:"expires,omitempty"`
	// Model and SHA256 are for Load.
	Model  string `json:"model,omitempty"`
	SHA256 string `json:"sha256,omitempty"`
	// Policy is for Switch.
	Policy string `json:"policy,omitempty"`
}

// Halts reports whether the order is an emergency stop or a disarm.
func (o Order) Halts() bool { return o.Op == Estop || o.Op == Disarm }

// ParseOrder reads an order, and resolves doubt towards stopping. A payload that
// is not a well-formed order with a known op is an emergency stop if it says
// "stop", and otherwise a disarm if it says "disarm". Any other unknown op is
// no error here. Even with an error, the order has the id if one can be found.
func ParseOrder(payload []byte) (Order, error) {
	order, err := parseStrictly(payload)
	if err == nil && slices.Contains(Ops, order.Op) {
		return order, nil
	}
	ops, id := salvage(payload)
	switch {
	case says(payload, "stop") || says(ops, "stop"):
		return Order{Op: Estop, ID: id}, nil
	case says(payload, Disarm) || says(ops, Disarm):
		return Order{Op: Disarm, ID: id}, nil
	}
	order.ID = id
	return order, err
}

func parseStrictly(payload []byte) (Order, error) {
	var order Order
	if len(payload) > MaxOrder {
		return order, ErrOversizeOrder
	}
	// Windows writes a byte order mark, and C a closing NUL.
	payload = bytes.TrimPrefix(payload, []byte("\ufeff"))
	payload = bytes.TrimRight(payload, "\x00")
	err := json.Unmarshal(payload, &order)
	order.Op = strings.ToLower(strings.TrimSpace(order.Op))
	switch {
	case len(order.ID) > maxID:
		return order, fmt.Errorf("the id is over the limit of %d bytes", maxID)
	case err != nil:
		return order, fmt.Errorf(`an order is JSON such as {"op": "arm"}: %w`, err)
	case order.Op == "":
		return order, errors.New("the order has no op")
	case len(valuesOf(payload, "op")) > 1:
		return order, errors.New("the order has more than one op")
	}
	return order, nil
}
