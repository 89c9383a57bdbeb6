package control

import (
	"github.com/surefoot-robotics/surefoot/internal/config"
)

// output remembers what was last commanded, and knows the safe action.
type output struct {
	hold   bool
	safe   []float32 // nil to release
	last   []float32 // nil if released
	buffer []float32
}

func newOutput(safe Safe, low, high []float32) (*output, error) {
	o := &output{hold: safe.Mode == "hold", buffer: make([]float32, len(low))}
	if safe.Mode == "hold" || safe.Mode == "release" {
		return o, nil
	}
	if len(safe.Values) == 0 {
		return nil, config.Errorf("safe", "must be values, release or hold, not %q", safe.Mode)
	}
	values, err := config.Spread("safe", safe.Values, len(low), 0)
	if err != nil {
		return nil, err
	}
	for k, x := range values {
		if float32(x) < low[k] || float32(x) > high[k] {
			return nil, config.Errorf("safe", "%g is outside action.min and action.max (element %d)", x, k)
		}
		o.safe = append(o.safe, float32(x))
	}
	return o, nil
}

// drive commands the policy's action.
func (o *output) drive(action []float32) []float32 {
	copy(o.buffer, action)
	o.last = o.buffer
	return o.last
}

// rest commands the safe action.
func (o *output) rest() []float32 {
	if !o.hold {
		o.last = o.safe
	}
	return o.last
}
