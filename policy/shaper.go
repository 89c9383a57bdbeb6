package policy

import (
	"cmp"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// shaper turns a raw output into a command.
type shaper struct {
	chooser       *chooser // nil if the output is continuous
	clip          bounds
	scale, offset []float64 // in the model's order
	index         []int
	low, high     []float32 // in the robot's order
	command       []float32
}

func newShaper(cfg Shaping, n *network) (s *shaper, err error) {
	s = &shaper{}
	if s.chooser, err = newChooser(cfg, n); err != nil {
		return nil, err
	}
	size := len(n.result)
	if s.chooser != nil {
		size = len(s.chooser.chosen)
	}
	if len(cfg.Names) > 0 && len(cfg.Names) != size {
		return nil, config.Errorf("names", "has %d names, but the model gives %d values", len(cfg.Names), size)
	}
	var errs [4]error
	s.clip, errs[0] = newBounds(cfg.Clip)
	s.scale, errs[1] = config.Spread("scale", cfg.Scale, size, 1)
	s.offset, errs[2] = config.Spread("offset", cfg.Offset, size, 0)
	s.index, errs[3] = pick(cfg.Index, "order", cfg.Order, cfg.Names, size)
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	if len(slices.Compact(slices.Sorted(slices.Values(cfg.Order)))) < len(cfg.Order) {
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
		s.low, s.high = append(s.low, float32(low[k])), append(s.high, float32(high[k]))
	}
	return nil
}

func (s *shaper) shape(output []float32) (command []float32, err error) {
	if s.chooser != nil {
		if output, err = s.chooser.choose(output); err != nil {
			return nil, err
		}
	}
	for k, i := range s.index {
		x := float32(s.offset[i] + s.scale[i]*s.clip.apply(float64(output[i])))
		s.command[k] = max(s.low[k], min(s.high[k], x))
	}
	return s.command, nil
}
