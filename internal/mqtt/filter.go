package mqtt

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

const sharePrefix = "$share/"

// IsShared reports whether a filter has the form $share/GROUP/FILTER, for which
// the broker gives each message to only one client of the group.
func IsShared(filter string) bool { return strings.HasPrefix(filter, sharePrefix) }

// Unshared returns the part of a filter that topics are matched against.
func Unshared(filter string) string {
	if !IsShared(filter) {
		return filter
	}
	_, rest, _ := strings.Cut(filter[len(sharePrefix):], "/")
	return rest
}

// isReserved reports whether a topic is out of the reach of a filter that starts
// with a wildcard (MQTT 3.1.1, section 4.7.2).
func isReserved(topic string) bool { return strings.HasPrefix(topic, "$") }

func startsWithWildcard(filter string) bool {
	return strings.HasPrefix(filter, "+") || strings.HasPrefix(filter, "#")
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
	if IsShared(filter) && (Unshared(filter) == "" || levels[1] == "" || startsWithWildcard(levels[1])) {
		return fmt.Errorf("%q must have the form $share/GROUP/TOPIC, with no wildcard in GROUP", filter)
	}
	for i, level := range levels {
		isLast := i == len(levels)-1
		isWildcard := level == "+" || (level == "#" && isLast)
		if strings.ContainsAny(level, "+#") && !isWildcard {
			return fmt.Errorf("in %q, a wildcard must be a whole level, and # the last", filter)
		}
	}
	return nil
}

// CheckTopic says what is wrong with a topic to publish on.
func CheckTopic(topic string) error {
	switch {
	case strings.ContainsAny(topic, "+#"):
		return fmt.Errorf("%q cannot hold the wildcards + and #", topic)
	case IsShared(topic):
		return fmt.Errorf("%q cannot be published on: $share/ is only for subscribing", topic)
	}
	return CheckFilter(topic)
}

// Match reports whether a filter, shared or not, covers a topic.
func Match(filter, topic string) bool {
	filter = Unshared(filter)
	if isReserved(topic) && startsWithWildcard(filter) {
		return false
	}
	for filter != topic && filter != "#" {
		want, filterRest, filterGoesOn := strings.Cut(filter, "/")
		got, topicRest, topicGoesOn := strings.Cut(topic, "/")
		if want != "+" && want != got {
			return false
		}
		if !filterGoesOn {
			return !topicGoesOn
		}
		if !topicGoesOn {
			return filterRest == "#" // a/# matches a
		}
		filter = filterRest
		topic = topicRest
	}
	return true
}
