// Package broker embeds an MQTT broker, so that the demo needs nothing installed.
package broker

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// Broker listens on a loopback port.
type Broker struct {
	// URL is the address for mqtt.broker.
	URL    string
	server *server.Server
	store  string
}

// Start returns once the broker accepts connections. Port 0 picks a free one.
func Start(port int) (*Broker, error) {
	store, err := os.MkdirTemp("", "surefoot-broker-")
	if err != nil {
		return nil, err
	}
	if port == 0 {
		port = server.RANDOM_PORT
	}
	// NATS opens its own listener too. A password that nobody is told keeps it private.
	options := &server.Options{
		ServerName: "surefoot", Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true,
		JetStream: true, StoreDir: store,
		Users: []*server.User{
			{Username: "mqtt", Password: rand.Text(), AllowedConnectionTypes: map[string]struct{}{"MQTT": {}}},
		},
		MQTT: server.MQTTOpts{Host: "127.0.0.1", Port: port, NoAuthUser: "mqtt"},
	}
	b := &Broker{store: store}
	if b.server, err = server.NewServer(options); err != nil {
		return nil, errors.Join(err, os.RemoveAll(store))
	}
	b.server.Start()
	if !b.server.ReadyForConnections(5 * time.Second) {
		return nil, errors.Join(errors.New("the embedded broker did not start: is its port in use?"), b.Close())
	}
	varz, err := b.server.Varz(nil)
	if err != nil {
		return nil, errors.Join(err, b.Close())
	}
	b.URL = fmt.Sprintf("tcp://127.0.0.1:%d", varz.MQTT.Port)
	return b, nil
}

// Close stops the broker and removes its files.
func (b *Broker) Close() error {
	b.server.Shutdown()
	b.server.WaitForShutdown()
	return os.RemoveAll(b.store)
}
