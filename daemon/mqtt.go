package daemon

import "github.com/surefoot-robotics/surefoot/internal/config"

// MQTT says how to reach the broker.
type MQTT struct {
	// Broker is an address such as tcp://127.0.0.1:1883.
	Broker string `key:"broker"`
	// ClientID defaults to surefootd-NAME.
	ClientID string `key:"client_id"`
}

// resolve makes the paths that a robot file gave absolute or relative to it.
func (m *MQTT) resolve(*config.Source) {}
