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
	rate         float64 // a second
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
			counters = append(counters, counter{index: first + k, span: math.Abs(wrap[k] * scale[k]), newest: none, mark: none})
		}
	}
	return counters, nil
}

// unwrap takes a reading and when it was measured. For up to horizon from the
// newest count, the counter is expected to keep its rate, and otherwise to stay
// put. Rates are taken over at least a period.
func (c *counter) unwrap(x float64, at, horizon, period time.Duration) float64 {
	if math.IsNaN(x) {
		return x
	}
	elapsed := at - c.newest.at
	if c.newest.at != never {
		expected := c.newest.value
		if elapsed.Abs() <= horizon {
			expected += float64(c.rate * elapsed.Seconds()) // not fused, so that every machine agrees
		}
		x += float64(math.Round((expected-x)/c.span) * c.span)
	}
	if elapsed < 0 {
		return x
	}
	c.newest = count{x, at}
	baseline := at - c.mark.at
	if baseline >= period {
		c.rate = 0
		if baseline <= horizon {
			c.rate = (x - c.mark.value) / baseline.Seconds()
		}
		c.mark = c.newest
	}
	return x
}
