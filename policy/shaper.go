package policy

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// shaper turns a raw output into a command.
type shaper struct {
	chooser       *chooser // nil if the output is continuous
	clip          bounds
	scale, offset []float64 // in the model's order
	index         []int     // for each value of the command, the model's
	low, high     []float32 // in the robot's order
	command       []float32
}

func newShaper(cfg Shaping, n *network) (s *shaper, err error) {
	s = &shaper{}
	s.chooser, err = newChooser(cfg, n)
	if err != nil {
		return nil, err
	}
	size := len(n.result)
	if s.chooser != nil {
		size = len(s.chooser.chosen)
	}
	if len(cfg.Names) > 0 && len(cfg.Names) != size {
		return nil, config.Errorf("names", "has %d names, but the model gives %d values", len(cfg.Names), size)
	}
	s.clip, err = newBounds(cfg.Clip)
	if err != nil {
		return nil, err
	}
	s.scale, err = config.Spread("scale", cfg.Scale, size, 1)
	if err != nil {
		return nil, err
	}
	s.offset, err = config.Spread("offset", cfg.Offset, size, 0)
	if err != nil {
		return nil, err
	}
	s.index, err = pick(cfg.Index, "order", cfg.Order, cfg.Names, size)
	if err != nil {
		return nil, err
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(cfg.Order)))
	if len(distinct) < len(cfg.Order) {
		return nil, config.Errorf("order", "lists a joint twice")
	}
	s.command = make([]float32, len(s.index))
	return s, s.setLimits(cfg)
}

func (s *shaper) setLimits(cfg Shaping) error {
	low, err := config.Spread("min", cfg.Min, len(s.command), -math.MaxFloat32)
	if err != nil {
		return err
	}
	high, err := config.Spread("max", cfg.Max, len(s.command), math.MaxFloat32)
	if err != nil {
		return err
	}
	for k := range low {
		if low[k] > high[k] {
			return config.Errorf("min", "%g is above max, %g (element %d)", low[k], high[k], k)
		}
		s.low = append(s.low, float32(low[k]))
		s.high = append(s.high, float32(high[k]))
	}
	return nil
}

func (s *shaper) reset() {
	clear(s.command)
	if s.chooser != nil {
		clear(s.chooser.oneHot)
	}
}

func (s *shaper) neutral() []float32 {
	neutral := make([]float32, len(s.index))
	for k, i := range s.index {
		neutral[k] = s.clamp(k, float32(s.offset[i]))
	}
	return neutral
}

func (s *shaper) clamp(k int, x float32) float32 { return max(s.low[k], min(s.high[k], x)) }

func (s *shaper) shape(output []float32) (command []float32, err error) {
	if s.chooser != nil {
		output, err = s.chooser.choose(output)
		if err != nil {
			return nil, err
		}
	}
	for k, i := range s.index {
		x := float32(s.offset[i] + s.scale[i]*s.clip.apply(float64(output[i])))
		s.command[k] = s.clamp(k, x)
	}
	return s.command, nil
}
