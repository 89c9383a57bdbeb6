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
	"tcp": {"1883", false}, "mqtt": {"1883", false}, "ws": {"80", false},
	"tls": {"8883", true}, "ssl": {"8883", true}, "mqtts": {"8883", true}, "wss": {"443", true},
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
