package mqtt

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
)

var schemes = map[string]struct {
	port string
	tls  bool
}{
	"tcp":   {port: "1883"},
	"mqtt":  {port: "1883"},
	"ws":    {port: "80"},
	"tls":   {port: "8883", tls: true},
	"ssl":   {port: "8883", tls: true},
	"mqtts": {port: "8883", tls: true},
	"wss":   {port: "443", tls: true},
}

// ParseBroker reads a broker's address, and fills in the usual scheme and port.
// Its errors do not repeat the address, which may hold a password.
func ParseBroker(address string) (*url.URL, error) {
	if !strings.Contains(address, "://") {
		address = "tcp://" + address
	}
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" {
		return nil, errors.New("is no address: write tcp://HOST:PORT")
	}
	scheme, known := schemes[u.Scheme]
	if !known {
		return nil, fmt.Errorf("has the unknown scheme %q: use tcp, tls, ws or wss", u.Scheme)
	}
	if u.Port() == "" {
		u.Host = net.JoinHostPort(u.Hostname(), scheme.port)
	}
	if n, err := strconv.ParseUint(u.Port(), 10, 16); err != nil || n == 0 {
		return nil, errors.New("has a port outside 1 to 65535")
	}
	return u, nil
}
