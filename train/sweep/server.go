package sweep

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// Server is a NATS server with JetStream.
type Server struct {
	URL string
	// Token, or else the file Credentials, lets a client in.
	Token, Credentials string
}

// embed starts a server in this process, with its data in the folder store. With no address
// it is on loopback, behind a token that nobody is told.
func embed(address, token, store string) (s Server, stop func(), err error) {
	if address == "" {
		address = "127.0.0.1:0"
		token = cmp.Or(token, rand.Text())
	}
	host, portText, err := net.SplitHostPort(address)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return Server{}, nil, fmt.Errorf("the address to listen on must be HOST:PORT, not %q", address)
	}
	if token == "" && !net.ParseIP(host).IsLoopback() {
		return Server{}, nil, fmt.Errorf("listening on %s needs a token, since it is no loopback address", address)
	}
	embedded, err := server.NewServer(&server.Options{
		Host:          host,
		Port:          cmp.Or(int(port), server.RANDOM_PORT),
		Authorization: token,
		NoSigs:        true,
		NoLog:         true,
		JetStream:     true,
		StoreDir:      store,
	})
	if err != nil {
		return Server{}, nil, err
	}
	stop = func() {
		embedded.Shutdown()
		embedded.WaitForShutdown()
	}
	embedded.Start()
	if !embedded.ReadyForConnections(10 * time.Second) {
		stop()
		return Server{}, nil, fmt.Errorf("cannot listen on %s: is the port in use?", address)
	}
	return Server{URL: embedded.ClientURL(), Token: token}, stop, nil
}
