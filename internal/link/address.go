package link

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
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

// distinct leaves out each filter that another covers, for which a broker may
// deliver a message twice.
func distinct(topics map[string]byte) map[string]byte {
	kept := maps.Clone(topics)
	maps.DeleteFunc(kept, func(narrow string, _ byte) bool {
		for wide := range topics {
			if wide != narrow && Match(wide, narrow) && (strings.HasSuffix(wide, "#") || !strings.HasSuffix(narrow, "#")) {
				return true
			}
		}
		return false
	})
	return kept
}
