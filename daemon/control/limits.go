package control

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
)

// limits are the bounds that the belief and the readings must keep to while the robot is active.
type limits struct {
	mean, std []limit
	streaks   streaks
}

// limit is a min, a max or a max_std of one value.
type limit struct {
	element int // in the state
	input   int // among the sensors' values
	bound   float64
	isMin   bool
	reason  string // written ahead, since a tick may not allocate
}

// exceededBy reports whether x is beyond the limit. NaN is not.
func (l *limit) exceededBy(x float64) bool {
	if l.isMin {
		return x < l.bound
	}
	return x > l.bound
}

func newLimits(layout *layout) (l limits, err error) {
	for _, c := range layout.channels {
		if err := l.add(c); err != nil {
			return l, config.Under(c.key, err)
		}
	}
	l.streaks = newStreaks(layout, l.mean)
	return l, nil
}

func (l *limits) add(c placedChannel) error {
	low, lowErr := config.Spread("min", c.Min, c.Len(), math.Inf(-1))
	high, highErr := config.Spread("max", c.Max, c.Len(), math.Inf(1))
	std, stdErr := config.Spread("max_std", c.MaxStd, c.Len(), math.Inf(1))
	if err := cmp.Or(lowErr, highErr, stdErr); err != nil {
		return err
	}
	for k := range c.Len() {
		switch {
		case low[k] > high[k]:
			return config.Errorf("min", "%g is above max, %g", low[k], high[k])
		case std[k] <= 0:
			return config.Errorf("max_std", "must be positive")
		}
		add := func(to *[]limit, isMin bool, bound float64, format string) {
			if math.IsInf(bound, 0) {
				return
			}
			*to = append(*to, limit{
				element: c.element + k,
				input:   c.input + k,
				bound:   bound,
				isMin:   isMin,
				reason:  fmt.Sprintf(format, c.Label(k), bound),
			})
		}
		add(&l.mean, true, low[k], "limit passed: %s is below its min of %g")
		add(&l.mean, false, high[k], "limit passed: %s is above its max of %g")
		add(&l.std, false, std[k], "too much uncertainty: %s is past its max_std of %g")
	}
	return nil
}

// inform tells a belief which readings would be a fault, so that it takes no lone one on trust.
func (l *limits) inform(b *belief.Belief, inputs int) {
	low := slices.Repeat([]float64{math.Inf(-1)}, inputs)
	high := slices.Repeat([]float64{math.Inf(1)}, inputs)
	for _, limit := range l.mean {
		if limit.isMin {
			low[limit.input] = limit.bound
		} else {
			high[limit.input] = limit.bound
		}
	}
	b.Distrust(low, high)
}

// exceeded names a limit that the belief is beyond or that a streak of readings was, or returns "".
func (l *limits) exceeded(b *belief.Belief) string {
	if l.streaks.tripped != noLimit {
		return l.mean[l.streaks.tripped].reason
	}
	if reason := firstExceeded(l.mean, b.Mean()); reason != "" {
		return reason
	}
	if len(l.std) == 0 {
		return "" // and the belief need not work out its deviations
	}
	return firstExceeded(l.std, b.SettledStd())
}

// firstExceeded judges estimates, of which one that is NaN is within no limit.
func firstExceeded(limits []limit, estimates []float64) string {
	for i := range limits {
		l := &limits[i]
		x := estimates[l.element]
		if math.IsNaN(x) || l.exceededBy(x) {
			return l.reason
		}
	}
	return ""
}

// exceededByReadings judges the latest readings, from which arming restarts the belief.
func (l *limits) exceededByReadings(in *inbox) string {
	for _, limit := range l.mean {
		v := in.values[limit.input]
		if !v.setpoint && limit.exceededBy(v.last) {
			return limit.reason
		}
	}
	return ""
}
