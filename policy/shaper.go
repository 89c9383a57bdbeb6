package policy

import (
	"errors"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// shaper turns a raw output into a command.
type shaper struct {
	choices                  [][]float32
	scale, offset, low, high []float32
	command                  []float32
}

func newShaper(cfg Shaping, outputs int, choices [][]float32) (*shaper, error) {
	s, size := &shaper{choices: choices}, outputs
	if len(choices) > 0 {
		size = len(choices[0])
		if len(choices) != outputs || slices.ContainsFunc(choices, func(c []float32) bool { return len(c) != size }) {
			return nil, errors.New("the model's scores do not match its list of actions")
		}
	}
	for _, setting := range []struct {
		key      string
		values   []float64
		fallback float64
		into     *[]float32
	}{
		{"scale", cfg.Scale, 1, &s.scale},
		{"offset", cfg.Offset, 0, &s.offset},
		{"min", cfg.Min, -math.MaxFloat32, &s.low},
		{"max", cfg.Max, math.MaxFloat32, &s.high},
	} {
		values, err := config.Spread(setting.key, setting.values, size, setting.fallback)
		if err != nil {
			return nil, err
		}
		for _, x := range values {
			*setting.into = append(*setting.into, float32(x))
		}
	}
	for k := range size {
		if s.low[k] > s.high[k] {
			return nil, config.Errorf("min", "%g is above max, %g (element %d)", s.low[k], s.high[k], k)
		}
	}
	s.command = make([]float32, size)
	return s, nil
}

func (s *shaper) shape(output []float32) []float32 {
	if len(s.choices) > 0 {
		output = s.choices[slices.Index(output, slices.Max(output))]
	}
	for k, x := range output {
		s.command[k] = max(s.low[k], min(s.high[k], s.offset[k]+s.scale[k]*x))
	}
	return s.command
}
