package control

import (
	"fmt"
	"time"
)

const (
	// sharedClockWithin is how near to Unix time a stamp must be to be on that
	// clock. It is less than any two time zones differ by.
	sharedClockWithin = 10 * time.Minute
	// leastWarnedLag is about what NTP can leave between two hosts on Wi-Fi.
	leastWarnedLag = 20 * time.Millisecond
)

// LatencyWarnings names each sensor whose stamps are Unix time, and steadily
// older than its latency says. wall is the time of day at now. It changes no command.
func (c *Controller) LatencyWarnings(now time.Duration, wall time.Time) (warnings []string) {
	if c.cfg.Loop.Simulated {
		return nil
	}
	for _, s := range c.inbox.sensors {
		s.updateWarnedLag(s.unixLag(now, wall))
		if s.warnedLag > 0 {
			warnings = append(warnings, fmt.Sprintf(
				"sensor %s: even its fastest messages are %v old by their stamps, "+
					"but its latency is %v: set latency, or synchronise the clocks",
				s.counts.Topic, s.warnedLag, s.latency))
		}
	}
	return warnings
}

// unixLag returns the least age of the messages that are coming now, or zero if they are not on Unix time.
func (s *sensor) unixLag(now time.Duration, wall time.Time) (lag time.Duration) {
	if s.publishers == nil {
		return 0
	}
	epoch := float64(wall.Add(-now).UnixMicro()) / 1e6
	for i := range s.publishers.clocks {
		clock := &s.publishers.clocks[i]
		steady := clock.messages >= linkMemory && now.Seconds()-clock.arrival <= s.timeout.Seconds()
		age := epoch + clock.offset - clock.resolution.last
		if steady && age > 0 && age < sharedClockWithin.Seconds() {
			lag = max(lag, time.Duration(age*float64(time.Second)))
		}
	}
	return lag
}

// updateWarnedLag keeps the figure until the lag is a fifth off it, since each new text is logged.
func (s *sensor) updateWarnedLag(lag time.Duration) {
	threshold := max(s.period, leastWarnedLag)
	if s.warnedLag > 0 {
		threshold /= 2 // or a lag at the threshold would come and go
	}
	switch {
	case lag-s.latency <= threshold:
		s.warnedLag = 0
	case (lag - s.warnedLag).Abs() > s.warnedLag/5:
		s.warnedLag = lag.Round(time.Millisecond)
	}
}
