package control

import (
	"cmp"
	"math"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// defaultMaxDrift is twice the 1% by which a microcontroller's RC oscillator can be off.
const defaultMaxDrift = 0.02

// stampNoise is the seconds that rounding can move a stamp: a float64 holds Unix
// time to a quarter of a microsecond.
const stampNoise = 2e-6

// sensorClock tells how late a message is, from a stamp on the sensor's own clock.
//
// The method is a lower envelope with bounded drift. A message's transit, its
// arrival less its stamp, is the clocks' offset plus a delay that is never
// negative. So the offset is estimated as the least transit so far, raised by
// maxDrift for each second since. What a transit has above it is the lag. The
// estimate errs towards no lag, which is what a message with no stamp gets.
//
// Three things break that model, and are taken out first: a counter's wraps, a
// coarse stamp's rounding (resolution), and steps of the clock (stepDetector).
//
// All times are seconds. Products are converted, which forbids fusing them with
// a sum, so that every machine replays alike.
type sensorClock struct {
	unit, period, maxLag, maxDrift float64

	messages   uint64
	offset     float64
	arrival    float64 // of the last message
	largest    float64 // of the stamps' magnitudes, in their unit
	wasAhead   bool    // the last stamp was far in the future
	resolution resolution
	stepBack   stepDetector
	steps      uint64
	// firstDelay is that of the first message with the stamp lastSent.
	lastSent   float64
	firstDelay time.Duration
}

// timing is what a stamp says of its message.
type timing struct {
	delay time.Duration
	// frozenFor is how much of that the stamp has stood still for. It counts against
	// the sensor's freshness, but the values may be new, and are not put in the past by it.
	frozenFor time.Duration
	tooLate   bool
	// exact says that the stamp is fine enough to time one message against another.
	exact bool
}

func newSensorClock(spec Timestamp, period, maxLag time.Duration) (sensorClock, error) {
	unit, known := stampUnits[spec.Unit]
	if !known {
		return sensorClock{}, config.Errorf("unit", "must be s, ms, us or ns, not %q", spec.Unit)
	}
	if !(spec.MaxDrift >= 0 && spec.MaxDrift <= 1) {
		return sensorClock{}, config.Errorf("max_drift", "must be a share from 0 to 1, such as 0.1 for a clock that is up to 10%% slow")
	}
	return sensorClock{
		unit:       unit,
		period:     period.Seconds(),
		maxLag:     maxLag.Seconds(),
		maxDrift:   cmp.Or(spec.MaxDrift, defaultMaxDrift),
		resolution: newResolution(period.Seconds()),
	}, nil
}

// time takes a message's arrival and its stamp as sent.
func (c *sensorClock) time(now time.Duration, sent float64) timing {
	arrival := now.Seconds()
	stamp := float64(sent * c.unit)
	if c.messages == 0 {
		c.offset = arrival - stamp
		c.arrival = arrival
	}
	gap := arrival - c.arrival
	offset := c.offset + float64(c.maxDrift*gap)
	unwrapped := stamp
	span := counterSpan(c.largest)
	if math.Abs(sent) <= span {
		unwrapped += wholeTurns(arrival-stamp-offset, span*c.unit)
	}
	lag := arrival - unwrapped - offset

	// One stamp from the future may be garbage, and would make all the rest look late.
	ahead := lag < -(c.maxLag + c.resolution.last + float64(2*c.maxDrift*gap))
	if ahead && !c.wasAhead {
		c.wasAhead = true
		return timing{}
	}
	if ahead {
		c.steps++
	}
	c.wasAhead = false
	c.messages++
	c.arrival = arrival
	c.largest = max(c.largest, math.Abs(sent))

	rounding := c.resolution.see(stamp, unwrapped, gap)
	lag = max(lag, 0)
	step := c.stepBack.see(c, sighting{arrival: arrival, stamp: unwrapped, lag: lag}, gap, rounding)
	if step > 0 {
		c.steps++
		lag -= step
	}
	c.offset = arrival - unwrapped - lag
	t := c.judge(lag, rounding)
	if sent != c.lastSent {
		c.lastSent = sent
		c.firstDelay = t.delay
	}
	t.frozenFor = max(t.delay-c.firstDelay, 0)
	return t
}

// judge allows for rounding, which leaves the true delay between lag − rounding
// and lag. An estimate of at most twice the least is never further from the
// truth than zero is.
func (c *sensorClock) judge(lag, rounding float64) timing {
	const longest = 1e9 // seconds, which a Duration holds
	least := max(lag-rounding, 0)
	t := timing{tooLate: least > c.maxLag+stampNoise, exact: rounding == 0}
	delay := min(lag, 2*least, c.maxLag)
	if t.tooLate {
		delay = min(least, longest)
	}
	t.delay = time.Duration(math.Round(delay * float64(time.Second)))
	return t
}

// counterSpan is the number of values in the narrowest counter, of 16 bits or
// more, that holds the stamps so far. A wider counter's turns are multiples of it.
func counterSpan(largest float64) float64 {
	_, bits := math.Frexp(largest)
	return math.Ldexp(1, max(bits, 16))
}

// wholeTurns returns the turns of a counter that explain a lag, or zero. They
// must come within an eighth of a turn, which is 8 s for 16 bits of milliseconds.
// A step that is mistaken for turns leaves a smaller step.
func wholeTurns(lag, span float64) float64 {
	turns := float64(math.Round(lag/span) * span)
	if math.Abs(lag-turns) > span/8 {
		return 0
	}
	return turns
}
