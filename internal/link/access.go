package link

import "github.com/surefoot-robotics/surefoot/internal/config"

// Access says how to reach a broker. It has the fields of daemon.MQTT.
type Access struct {
	Broker   string
	ClientID string
}

// Check names the key that is wrong.
func (a Access) Check() error {
	_, err := ParseBroker(a.Broker)
	return config.Under("broker", err)
}

// As returns the same access under another client id.
func (a Access) As(clientID string) Access {
	a.ClientID = clientID
	return a
}
