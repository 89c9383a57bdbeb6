package control

import (
	"math"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// counter unwraps an encoder's count: it adds the whole turns that bring a
// reading nearest to where the count is expected.
type counter struct {
	index int     // among the sensor's values
	span  float64 // one turn, after scale
	// newest is the last count measured, and mark the one from which the next rate is taken.
	newest, mark count
	// rates are the last three, a second. One glitch spoils two, but in opposite directions.
	rates    [3]float64
	interval time.Duration // over which the last was taken
}

type count struct {
	value float64
	at    time.Duration
}

// newCounters returns those of a channel whose first value has this index.
func newCounters(c Channel, first int) (counters []counter, err error) {
	wrap, err := config.Spread("wrap", c.Wrap, c.Len(), 0)
	if err != nil {
		return nil, err
	}
	scale, err := config.Spread("scale", c.Scale, c.Len(), 1)
	if err != nil {
		return nil, err
	}
	for k := range wrap {
		if !(wrap[k] >= 0 && wrap[k] <= math.MaxFloat32) {
			return nil, config.Errorf("wrap", "must be the number of counts in a turn of the counter, such as 65536")
		}
		if wrap[k] > 0 {
			none := count{at: never}
			span := math.Abs(wrap[k] * scale[k])
			counters = append(counters, counter{index: first + k, span: span, newest: none, mark: none})
		}
	}
	return counters, nil
}

func (c *counter) medianRate() float64 {
	lower := min(c.rates[0], c.rates[1])
	upper := max(c.rates[0], c.rates[1])
	return max(lower, min(upper, c.rates[2]))
}

// unwrap takes a reading and when it was measured. Through lost messages, for up to
// horizon, the counter is expected to keep its median rate, and otherwise to stay
// put. Rates are taken over at least a period.
func (c *counter) unwrap(x float64, at, horizon, period time.Duration) float64 {
	if math.IsNaN(x) {
		return x
	}
	elapsed := at - c.newest.at
	if c.newest.at != never {
		expected := c.newest.value
		outOfStep := elapsed < 0 || elapsed > c.interval*3/2 // out of order, or after a lost message
		if outOfStep && elapsed.Abs() <= horizon {
			expected += float64(c.medianRate() * elapsed.Seconds()) // not fused, so that every machine agrees
		}
		x += float64(math.Round((expected-x)/c.span) * c.span)
	}
	if elapsed < 0 {
		return x
	}
	c.newest = count{x, at}
	baseline := at - c.mark.at
	if baseline >= period {
		c.rates = [3]float64{0, c.rates[0], c.rates[1]}
		if baseline <= horizon {
			c.rates[0] = (x - c.mark.value) / baseline.Seconds()
			c.interval = min(baseline, max(2*c.interval, period)) // so that one gap does not hide the next
		}
		c.mark = c.newest
	}
	return x
}
