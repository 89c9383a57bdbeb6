package link

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

var defaultPorts = map[string]string{
	"tcp": "1883", "mqtt": "1883", "ssl": "8883", "tls": "8883", "mqtts": "8883", "ws": "80", "wss": "443",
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
	port, known := defaultPorts[u.Scheme]
	if !known {
		return nil, fmt.Errorf("has the unknown scheme %q: use tcp, tls, ws or wss", u.Scheme)
	}
	if u.Port() == "" {
		u.Host = net.JoinHostPort(u.Hostname(), port)
	}
	if n, err := strconv.ParseUint(u.Port(), 10, 16); err != nil || n == 0 {
		return nil, errors.New("has a port outside 1 to 65535")
	}
	return u, nil
}

// CheckFilter says what is wrong with a topic to subscribe to.
func CheckFilter(filter string) error {
	const longest = 1024
	switch {
	case filter == "" || len(filter) > longest:
		return fmt.Errorf("must be a topic of 1 to %d bytes", longest)
	case !utf8.ValidString(filter) || strings.ContainsFunc(filter, unicode.IsControl):
		return fmt.Errorf("%q holds a character that MQTT forbids", filter)
	}
	levels := strings.Split(filter, "/")
	for i, level := range levels {
		if strings.ContainsAny(level, "+#") && level != "+" && (level != "#" || i < len(levels)-1) {
			return fmt.Errorf("in %q, a wildcard must be a whole level, and # the last", filter)
		}
	}
	return nil
}

// CheckTopic says what is wrong with a topic to publish on.
func CheckTopic(topic string) error {
	if strings.ContainsAny(topic, "+#") {
		return fmt.Errorf("%q cannot hold the wildcards + and #", topic)
	}
	return CheckFilter(topic)
}

// Match reports whether a filter covers a topic.
func Match(filter, topic string) bool {
	for filter != topic && filter != "#" {
		want, filterRest, filterGoesOn := strings.Cut(filter, "/")
		got, topicRest, topicGoesOn := strings.Cut(topic, "/")
		if want != "+" && want != got {
			return false
		}
		if !filterGoesOn || !topicGoesOn {
			return !topicGoesOn && (!filterGoesOn || filterRest == "#")
		}
		filter, topic = filterRest, topicRest
	}
	return true
}
