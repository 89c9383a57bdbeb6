package train

import (
	"github.com/surefoot-robotics/surefoot/internal/config"
)

func within[T int | float64](key string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return config.Errorf(key, "must be from %v to %v, not %v", low, high, value)
}

func atLeast[T int | float64](key string, value, low T) error {
	if value >= low {
		return nil
	}
	return config.Errorf(key, "must be at least %v, not %v", low, value)
}

func positive(key string, value float64) error {
	if value > 0 {
		return nil
	}
	return config.Errorf(key, "must be above 0, not %v", value)
}
