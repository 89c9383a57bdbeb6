package control

import (
	"fmt"
	"math"
	"time"
)

// never is a time before any other, from which a difference still cannot overflow.
const never = time.Duration(math.MinInt64 / 2)

// value watches one number of a sensor's messages.
type value struct {
	channel, label string
	low, high      float64       // the channel's range
	stuck          time.Duration // how long it may stay the same, or zero
	setpoint       bool
	optional       bool
	fallback       float64 // a setpoint's default

	last    float64       // the last valid reading
	seen    time.Duration // when that was measured
	changed time.Duration // when a reading last differed from the one before
	// miss is why there has been no reading since seen, as of missed.
	miss    miss
	missed  time.Duration
	refused float64 // the last invalid reading
	// The reasons are written ahead, since a tick may not allocate.
	neverSeen, timedOut, isStuck string
}

func newValue(topic string, timeout time.Duration, c Channel, k int) value {
	v := value{
		channel:   c.Name,
		label:     c.Label(k),
		low:       math.Inf(-1),
		high:      math.Inf(1),
		stuck:     c.Stuck,
		setpoint:  c.Setpoint,
		optional:  c.Optional && !c.Setpoint,
		last:      math.NaN(),
		seen:      never,
		neverSeen: fmt.Sprintf("sensor %s has not yet given %s", topic, c.Label(k)),
		timedOut:  fmt.Sprintf("sensor timeout: %s gave no %s for %v", topic, c.Label(k), timeout),
		isStuck:   fmt.Sprintf("stuck sensor: %s gave the same %s for %v", topic, c.Label(k), c.Stuck),
	}
	if len(c.Range) == 2 {
		v.low, v.high = c.Range[0], c.Range[1]
		v.neverSeen += " within its range"
		v.timedOut += " within its range"
	}
	if len(c.Default) > 0 {
		v.fallback = c.Default[k%len(c.Default)]
	}
	return v
}

// see notes a valid reading.
func (v *value) see(at time.Duration, x float64) {
	v.seen = max(v.seen, at)
	v.miss = noMiss
	if x != v.last {
		v.last = x
		v.changed = v.seen
	}
}

// lack notes a message that gave no reading.
func (v *value) lack(now, timeout time.Duration, why miss) {
	knowsBetter := v.miss > notInMessage && now-v.missed <= timeout
	if why == notInMessage && knowsBetter {
		return // the message may be from another publisher, which never has this value
	}
	v.miss = why
	v.missed = now
}

// stale says why the value cannot be driven on, or returns "".
func (v *value) stale(now, timeout time.Duration) string {
	switch {
	case v.setpoint:
		return "" // it falls to its default instead
	case v.optional && now-v.seen > timeout:
		return "" // the belief estimates it
	case v.seen == never:
		return v.neverSeen
	case now-v.seen > timeout:
		return v.timedOut
	case v.stuck > 0 && v.seen-v.changed >= v.stuck:
		return v.isStuck
	}
	return ""
}
