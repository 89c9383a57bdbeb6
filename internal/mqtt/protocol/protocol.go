// Package protocol is the topics and messages that pass between the daemon,
// its robot and its operator.
package protocol

import (
	"encoding/json"
	"time"
)

// Offline is the state in the status of a daemon that is gone.
const Offline = "offline"

// ControlTopic is where a robot takes orders.
func ControlTopic(robot string) string { return "surefoot/" + robot + "/control" }

// AckTopic is where a robot answers orders.
func AckTopic(robot string) string { return "surefoot/" + robot + "/ack" }

// StatusTopic is where a robot's status is retained.
func StatusTopic(robot string) string { return "surefoot/" + robot + "/status" }

// Seconds returns t as it is written in messages.
func Seconds(t time.Time) float64 { return float64(t.UnixMicro()) / 1e6 }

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
