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

// limit holds while sign × value ≤ most.
type limit struct {
	element, input int
	sign, most     float64
	reason         string // written ahead, since a tick may not allocate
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
		add := func(to *[]limit, sign, bound float64, reason string) {
			if !math.IsInf(bound, 0) {
				*to = append(*to, limit{c.element + k, c.input + k, sign, sign * bound, fmt.Sprintf(reason, c.Label(k), bound)})
			}
		}
		add(&l.mean, -1, low[k], "limit passed: %s is below its min of %g")
		add(&l.mean, 1, high[k], "limit passed: %s is above its max of %g")
		add(&l.std, 1, std[k], "too much uncertainty: %s is past its max_std of %g")
	}
	return nil
}

// inform tells a belief which readings would be a fault, so that it takes no lone one on trust.
func (l *limits) inform(b *belief.Belief, inputs int) {
	low, high := slices.Repeat([]float64{math.Inf(-1)}, inputs), slices.Repeat([]float64{math.Inf(1)}, inputs)
	for _, limit := range l.mean {
		if limit.sign > 0 {
			high[limit.input] = limit.most
		} else {
			low[limit.input] = -limit.most
		}
	}
	b.Distrust(low, high)
}

// passed names a limit that the belief is beyond or that a streak of readings was, or returns "".
func (l *limits) passed(b *belief.Belief) string {
	if l.streaks.tripped != noLimit {
		return l.mean[l.streaks.tripped].reason
	}
	if reason := firstPassed(l.mean, b.Mean()); reason != "" || len(l.std) == 0 {
		return reason
	}
	return firstPassed(l.std, b.SettledStd())
}

func firstPassed(limits []limit, values []float64) string {
	for _, l := range limits {
		if !(l.sign*values[l.element] <= l.most) {
			return l.reason
		}
	}
	return ""
}

// passedBy judges the latest readings, from which arming restarts the belief.
func (l *limits) passedBy(in *inbox) string {
	for _, limit := range l.mean {
		if v := in.values[limit.input]; !v.setpoint && limit.sign*v.last > limit.most {
			return limit.reason
		}
	}
	return ""
}
