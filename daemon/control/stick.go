package control

import (
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// stick shapes one value of a setpoint: an axis of a joystick.
type stick struct {
	index    int // among the sensor's values
	deadband float64
	share    float64 // of the way to a new reading that one tick goes; 1 without smoothing
	smoothed float64
}

// newSticks returns those of a channel whose first value has this index.
func newSticks(c Channel, first int, period time.Duration) ([]stick, error) {
	if len(c.Deadband) == 0 && c.Smooth == 0 {
		return nil, nil
	}
	if !c.Setpoint {
		return nil, config.Errorf("setpoint", "must be true for a channel with deadband or smooth")
	}
	deadband, err := config.Spread("deadband", c.Deadband, c.Len(), 0)
	if err != nil {
		return nil, err
	}
	if slices.Min(deadband) < 0 {
		return nil, config.Errorf("deadband", "cannot be negative")
	}
	defaults, err := config.Spread("default", c.Default, c.Len(), 0)
	if err != nil {
		return nil, err
	}
	share := 1.0
	if c.Smooth > 0 {
		share = -math.Expm1(-period.Seconds() / c.Smooth.Seconds())
	}
	sticks := make([]stick, c.Len())
	for k, initial := range defaults {
		outOfRange := len(c.Range) == 2 && (initial < c.Range[0] || initial > c.Range[1])
		if c.Smooth > 0 && outOfRange {
			return nil, config.Errorf("smooth", "could never reach the default, which is outside the range")
		}
		sticks[k] = stick{index: first + k, deadband: deadband[k], share: share, smoothed: initial}
	}
	return sticks, nil
}

// applyDeadband takes a sensor's values.
func (s *stick) applyDeadband(values []float64) {
	if math.Abs(values[s.index]) < s.deadband {
		values[s.index] = 0
	}
}

// follow moves one tick towards a value.
func (s *stick) follow(wanted float64) {
	const arrived = 1e-6 // so that a stick which was let go ends at exactly its default
	s.smoothed += s.share * (wanted - s.smoothed)
	if math.Abs(wanted-s.smoothed) < arrived {
		s.smoothed = wanted
	}
}
