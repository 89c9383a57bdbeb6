package control

import (
	"fmt"
	"strings"
	"time"
)

// miss is why a message gave no reading of a value. A tick only notes it, and
// it is put into words when someone asks.
type miss uint8

// Of those since a value was last read, the last is kept. But notInMessage
// replaces no other within the timeout, since it may be another publisher's.
const (
	noMiss miss = iota
	notInMessage
	badMessage
	tooLate
	outOfRange
	notQuaternion
)

// mostProblems is how many channels of a sensor are explained at once.
const mostProblems = 3

// problem says why the sensor's channels get no values, or returns "".
func (s *sensor) problem(now time.Duration) string {
	var problems []string
	var lastChannel, lastWhy string
	for k := range s.values {
		v := &s.values[k]
		starved := now-v.seen > s.timeout
		idle := v.setpoint && s.isSilent(now, v)
		if !starved || idle || v.channel == lastChannel {
			continue
		}
		lastChannel = v.channel
		why := s.explain(now, k)
		if s.isSilent(now, v) || v.miss == badMessage {
			return why // it holds for every channel
		}
		if why != lastWhy {
			problems = append(problems, v.label+": "+why)
		}
		lastWhy = why
		if len(problems) == mostProblems {
			break
		}
	}
	return strings.Join(problems, "; ")
}

// isSilent reports whether a value is missing for want of messages, and not for what they hold.
func (s *sensor) isSilent(now time.Duration, v *value) bool {
	return v.miss == noMiss || (v.seen != never && now-s.heard > s.timeout)
}

// explain says why the kth value has not been read within the timeout.
func (s *sensor) explain(now time.Duration, k int) string {
	v := &s.values[k]
	switch {
	case s.heard == never:
		return "no message has come on the topic"
	case s.isSilent(now, v):
		return "messages have stopped coming on the topic"
	case v.miss == badMessage:
		return fmt.Sprintf("its messages are bad: %.200s", s.counts.Error)
	case v.miss == tooLate:
		return "by their stamps its messages are later than belief.max_lag; if its clock runs slow, raise timestamp.max_drift"
	case v.miss == outOfRange:
		return fmt.Sprintf("its readings are outside the range of %g to %g, such as %g", v.low, v.high, v.refused)
	case v.miss == notQuaternion:
		return "its quaternion's length is near zero, or far from its usual one"
	}
	return s.decoder.Explain(s.lacking, k)
}

// explain adds the cause to a reason that says a value is missing. It allocates.
func (in *inbox) explain(now time.Duration, reason string) string {
	for _, s := range in.sensors {
		for k := range s.values {
			v := &s.values[k]
			if reason == v.neverSeen || reason == v.timedOut {
				return reason + ": " + s.explain(now, k)
			}
		}
	}
	return reason
}
