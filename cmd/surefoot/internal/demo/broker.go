package demo

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// embeddedBroker is an MQTT broker on a loopback port, so that the demo needs nothing installed.
type embeddedBroker struct {
	// URL is the address for mqtt.broker.
	URL    string
	server *server.Server
	store  string
}

// startBroker picks a free port, and returns once the broker accepts connections.
func startBroker() (*embeddedBroker, error) {
	store, err := os.MkdirTemp("", "surefoot-broker-")
	if err != nil {
		return nil, err
	}
	// NATS opens its own listener too. A password that nobody is told keeps it private.
	options := &server.Options{
		ServerName: "surefoot", Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true,
		JetStream: true, StoreDir: store,
		Users: []*server.User{
			{Username: "mqtt", Password: rand.Text(), AllowedConnectionTypes: map[string]struct{}{"MQTT": {}}},
		},
		MQTT: server.MQTTOpts{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoAuthUser: "mqtt"},
	}
	b := &embeddedBroker{store: store}
	b.server, err = server.NewServer(options)
	if err != nil {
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
func (b *embeddedBroker) Close() error {
	b.server.Shutdown()
	b.server.WaitForShutdown()
	return os.RemoveAll(b.store)
}
