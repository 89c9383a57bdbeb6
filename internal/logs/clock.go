package logs

import (
	"fmt"
	"math"
	"time"
)

const (
	// pull is the share of a row's distance from its period that the next row
	// inherits. It is under 1 so that the grid follows a drifting clock, and well
	// over 0 so that a late row and the early one after it cancel.
	pull = 0.75
	// maxBack is how many periods time may step back as jitter.
	maxBack = 3
)

// clock places rows on a grid of periods, from past rows alone.
type clock struct {
	unit, period time.Duration
	started      bool
	latest       stamp
	seconds      float64 // of latest, since the first row
	offset       float64 // of latest from the current period, in periods
	long         int     // gaps over MaxGap
}

// advance returns the periods from the last row to one at s, and its seconds since the first.
func (c *clock) advance(s stamp) (steps int, seconds float64, err error) {
	period := c.period.Seconds()
	if s.kind == noStamp || c.latest.kind == noStamp {
		if c.started && c.latest.kind == noStamp {
			c.seconds += period
		}
		if c.latest.kind == noStamp {
			c.started, c.latest = true, s
		} else {
			c.offset--
		}
		return 1, c.seconds - math.Round(c.offset)*period, nil
	}
	elapsed := s.since(c.latest) * c.unit.Seconds()
	switch {
	case s.kind != c.latest.kind || math.IsNaN(elapsed):
		return 0, 0, fmt.Errorf("is not written like the times above it")
	case elapsed < -maxBack*period:
		return 0, 0, fmt.Errorf("is %.4g s before an earlier row's; sort the rows by time, or put each run in its own file", -elapsed)
	case elapsed <= 0:
		return 0, c.seconds, nil
	}
	c.latest, c.seconds = s, c.seconds+elapsed
	ahead := c.offset + elapsed/period
	if ahead > MaxGap+0.5 {
		c.offset, c.long = 0, c.long+1
		return MaxGap, c.seconds, nil
	}
	// The nudge keeps rounding in the times from deciding a tie.
	whole := max(0, math.Round(ahead-0.01))
	if c.offset = ahead - whole; whole > 0 {
		c.offset *= pull
	}
	return int(whole), c.seconds, nil
}
