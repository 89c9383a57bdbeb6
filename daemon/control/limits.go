package control

import (
	"fmt"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/config"
)

// limits are the bounds that the belief must keep to while the robot is active.
type limits struct{ std []limit }

type limit struct {
	element int
	most    float64
	reason  string // written ahead, since a tick may not allocate
}

func newLimits(cfg Config, beliefName string) (l limits, err error) {
	for key, c := range cfg.channels() {
		if len(c.MaxStd) == 0 {
			continue
		}
		if beliefName == belief.Hold || c.Setpoint {
			return l, config.Errorf(key+".max_std", "could never trip: a value that is held has no uncertainty to grow")
		}
		most, err := config.Spread(key+".max_std", c.MaxStd, c.Len(), 0)
		if err != nil {
			return l, err
		}
		for k, x := range most {
			if x <= 0 {
				return l, config.Errorf(key+".max_std", "must be positive")
			}
			l.std = append(l.std, limit{cfg.start(c.Name) + k, x, fmt.Sprintf("too much uncertainty: %s is past its max_std of %g", c.label(k), x)})
		}
	}
	return l, nil
}

// passed names a limit that the belief is beyond, or returns "".
func (l *limits) passed(b *belief.Belief) string {
	if len(l.std) == 0 {
		return ""
	}
	std := b.Std()
	for _, limit := range l.std {
		if !(std[limit.element] <= limit.most) {
			return limit.reason
		}
	}
	return ""
}
