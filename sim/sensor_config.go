package sim

import (
	"cmp"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// SensorConfig says how readings are spoiled. The kinds of loss strike independently.
type SensorConfig struct {
	// Noise is a standard deviation, one for all values or one for each.
	Noise []float64 `key:"noise" json:"noise,omitempty"`
	// Loss is the chance that a value goes missing.
	Loss float64 `key:"loss" json:"loss,omitempty"`
	// StateLoss caps a further chance, which depends on the action and on the
	// last readings that arrived.
	StateLoss float64 `key:"state_loss" json:"state_loss,omitempty"`
	Bursts    Bursts  `key:"bursts" json:"bursts,omitzero"`
	// Delay is how many steps old a reading is when it arrives.
	Delay    int      `key:"delay" json:"delay,omitempty"`
	Outliers Outliers `key:"outliers" json:"outliers,omitzero"`
}

// Bursts are runs of steps in which every value is lost, as when a link drops.
type Bursts struct {
	// Rate is the chance that a burst follows a step that is not in one.
	Rate float64 `key:"rate" json:"rate"`
	// Length is the mean number of steps in a burst; lengths are geometric.
	Length float64 `key:"length" json:"length"`
}

// Outliers are readings that are wildly wrong.
type Outliers struct {
	// Rate is the chance that a value is one.
	Rate float64 `key:"rate" json:"rate"`
	// Size is the mean error, one for all values or one for each. An error is
	// from half to one and a half times that, of either sign.
	Size []float64 `key:"size" json:"size,omitempty"`
}

func (c SensorConfig) check() error {
	switch {
	case c.Bursts.Rate > 0 && !(c.Bursts.Length >= 1):
		return config.Errorf("bursts.length", "is the mean number of steps in a burst, and must be at least 1")
	case c.Outliers.Rate > 0 && len(c.Outliers.Size) == 0:
		return config.Errorf("outliers.size", "is required: how far off an outlier is, in the readings' units")
	case slices.ContainsFunc(c.Noise, negativeOrInfinite):
		return config.Errorf("noise", "is a standard deviation and cannot be negative or infinite")
	case slices.ContainsFunc(c.Outliers.Size, negativeOrInfinite):
		return config.Errorf("outliers.size", "cannot be negative or infinite")
	}
	return cmp.Or(
		checkShare("loss", c.Loss),
		checkShare("state_loss", c.StateLoss),
		checkShare("bursts.rate", c.Bursts.Rate),
		checkShare("outliers.rate", c.Outliers.Rate),
		checkDelay("delay", c.Delay),
	)
}

// perfect reports whether readings are the true observations.
func (c SensorConfig) perfect() bool {
	noisy := slices.ContainsFunc(c.Noise, func(x float64) bool { return x > 0 })
	lossless := c.Loss == 0 && c.StateLoss == 0 && c.Bursts.Rate == 0
	return !noisy && lossless && c.Delay == 0 && c.Outliers.Rate == 0
}

func negativeOrInfinite(x float64) bool { return x < 0 || !finite(x) }

func checkShare(key string, x float64) error {
	if x >= 0 && x <= 1 {
		return nil
	}
	return config.Errorf(key, "is a share from 0 to 1, not %g", x)
}
