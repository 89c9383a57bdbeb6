package control

import (
	"fmt"
	"math"
	"time"
)

// sensorClock tells how late a message is from a timestamp on a clock that may be
// offset, drift, wrap or step. The promptest recent message counts as on time.
// All times are seconds.
type sensorClock struct {
	unit, maxLag float64
	// A transit is arrival less stamp. least holds the least of the present window,
	// and of the one before.
	least    [2]float64
	opened   float64 // the present window
	messages int     // in it
	// A transit out of all reason is a step only if a later one agrees with it.
	odd, oddAt float64
	steps      uint64
}

// A window closes when it has both this length and this many messages.
const (
	clockWindow   = 1.0
	clockMessages = 16
)

// counterSpans are the numbers of units after which common counters wrap.
var counterSpans = [...]float64{1 << 32, 1 << 31, 1 << 30, 1 << 24, 1 << 16}

func newSensorClock(unit string, maxLag time.Duration) (*sensorClock, error) {
	seconds, known := map[string]float64{"": 1, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}[unit]
	if !known {
		return nil, fmt.Errorf("must be s, ms, us or ns, not %q", unit)
	}
	return &sensorClock{unit: seconds, maxLag: maxLag.Seconds(), least: [2]float64{math.NaN(), math.NaN()}, odd: math.NaN()}, nil
}

// delay returns how late a message is, and false if that is too late to use. One
// with no stamp is on time.
func (c *sensorClock) delay(now time.Duration, stamp float64) (time.Duration, bool) {
	if math.IsNaN(stamp) {
		return 0, true
	}
	at := now.Seconds()
	transit := at - stamp*c.unit
	if math.IsNaN(c.least[0]) {
		c.anchor(at, transit)
	}
	base := min(c.least[0], c.least[1])
	lag := c.unwrap(transit - base)
	if math.Abs(lag) > c.maxLag+1e-6 {
		// The messages of a backlog arrive faster than their stamps advance, so
		// they never agree.
		if !(math.Abs(transit-c.odd) < (at-c.oddAt)/4) {
			c.odd, c.oddAt = transit, at
			return 0, lag < 0
		}
		c.anchor(at, transit)
		c.steps++
		return 0, true
	}
	c.odd, c.least[0] = math.NaN(), min(c.least[0], base+lag)
	if c.messages++; c.messages >= clockMessages && at-c.opened >= clockWindow {
		c.least, c.opened, c.messages = [2]float64{base + lag, c.least[0]}, at, 0
	}
	return time.Duration(math.Round(max(lag, 0) * float64(time.Second))), true
}

func (c *sensorClock) anchor(at, transit float64) {
	c.least, c.opened, c.messages, c.odd = [2]float64{transit, transit}, at, 0, math.NaN()
}

// unwrap removes whole turns of a counter from a lag, if that makes it reasonable.
func (c *sensorClock) unwrap(lag float64) float64 {
	for _, span := range counterSpans {
		if span *= c.unit; span > 100*c.maxLag && math.Abs(math.Remainder(lag, span)) <= c.maxLag {
			return math.Remainder(lag, span)
		}
	}
	return lag
}
