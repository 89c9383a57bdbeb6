package policy

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// undriven is the index of a motor that the model does not drive.
const undriven = -1

// shaper turns a raw output into a command.
type shaper struct {
	chooser       *chooser // nil if the output is continuous
	chunk         int      // the actions in one output
	clip          bounds
	scale, offset []float64 // in the model's order
	index         []int     // for each value of the command, the model's, or undriven

	// These are in the robot's order.
	fixed     []float64 // the command of each undriven motor
	relative  []int     // the estimate's value that is added to each, or nil
	lowPass   lowPass
	low, high []float32
	command   []float32
}

func (p *Policy) newShaper(cfg Shaping) (*shaper, error) {
	s := &shaper{}
	if err := s.setScaling(cfg, p.main); err != nil {
		return nil, err
	}
	if err := s.setOrder(cfg); err != nil {
		return nil, err
	}
	s.command = make([]float32, len(s.index))
	s.lowPass = newLowPass(cfg.Smooth, p.robot.Period, len(s.index))
	if cfg.RelativeTo != "" {
		var err error
		s.relative, err = p.measuredBy(cfg.RelativeTo, cfg.Joints(), len(s.index))
		if err != nil {
			return nil, config.Under("relative_to", err)
		}
	}
	return s, s.setLimits(cfg)
}

// modelSize is the number of actions that the model gives.
func (s *shaper) modelSize() int { return len(s.scale) }

func (s *shaper) setScaling(cfg Shaping, n *network) (err error) {
	s.chooser, err = newChooser(cfg, n)
	if err != nil {
		return err
	}
	s.chunk = cmp.Or(cfg.Chunk, 1)
	switch {
	case s.chunk < 1 || len(n.result)%s.chunk != 0:
		return config.Errorf("chunk", "is %d, but must divide the %d values of output %q", cfg.Chunk, len(n.result), n.output.Name)
	case s.chunk > 1 && s.chooser != nil:
		return config.Errorf("chunk", "is for continuous actions, and cannot go with values")
	}
	size := len(n.result) / s.chunk
	if s.chooser != nil {
		size = len(s.chooser.chosen)
	}
	if len(cfg.Names) > 0 && len(cfg.Names) != size {
		return config.Errorf("names", "has %d names, but the model gives %d values", len(cfg.Names), size)
	}
	s.clip, err = newBounds(cfg.Clip)
	if err != nil {
		return err
	}
	s.scale, err = config.Spread("scale", cfg.Scale, size, 1)
	if err != nil {
		return err
	}
	s.offset, err = config.Spread("offset", cfg.Offset, size, 0)
	return err
}

func (s *shaper) setOrder(cfg Shaping) (err error) {
	if len(cfg.Undriven) > 0 {
		s.index, err = pickWithUndriven(cfg, s.modelSize())
	} else {
		s.index, err = pick(cfg.Index, "order", cfg.Order, cfg.Names, s.modelSize())
	}
	if err != nil {
		return err
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(cfg.Order)))
	if len(distinct) < len(cfg.Order) {
		return config.Errorf("order", "lists a joint twice")
	}
	s.fixed, err = config.Spread("undriven", cfg.Undriven, len(s.index), 0)
	return err
}

// pickWithUndriven is pick for a command that has more motors than the model drives.
func pickWithUndriven(cfg Shaping, size int) ([]int, error) {
	if len(cfg.Index) > 0 && len(cfg.Order) > 0 {
		return nil, config.Errorf("index", "cannot go with order: keep one")
	}
	for k, i := range cfg.Index {
		if i < undriven || i >= size {
			return nil, config.Errorf(config.Item("index", k), "is %d, but must be from 0 to %d, or -1", i, size-1)
		}
	}
	if len(cfg.Index) > 0 {
		return cfg.Index, nil
	}
	if len(cfg.Order) == 0 || len(cfg.Names) == 0 {
		return nil, config.Errorf("undriven", "needs names and order, or index, to say which motors those are")
	}
	// Otherwise a mistyped name would leave a joint undriven, in silence.
	if _, err := pick(nil, "names", cfg.Names, cfg.Order, len(cfg.Order)); err != nil {
		return nil, err
	}
	var index []int
	for _, joint := range cfg.Order {
		index = append(index, slices.Index(cfg.Names, joint))
	}
	return index, nil
}

// measuredBy returns the estimate's value for each of a command's.
func (p *Policy) measuredBy(channel string, joints []string, size int) ([]int, error) {
	c, err := p.findChannel(channel)
	if err != nil {
		return nil, err
	}
	places, err := c.Match(joints, size)
	for k := range places {
		places[k] += c.start
	}
	return places, err
}

func (s *shaper) setLimits(cfg Shaping) error {
	low, high, err := spreadLimits(cfg.Min, cfg.Max, len(s.command), math.MaxFloat32)
	for k := range low {
		s.low = append(s.low, float32(low[k]))
		s.high = append(s.high, float32(high[k]))
	}
	return err
}

// spreadLimits returns a min and a max for each of n values. ±widest stands for one that is not set.
func spreadLimits(least, greatest []float64, n int, widest float64) (low, high []float64, err error) {
	low, err = config.Spread("min", least, n, -widest)
	if err != nil {
		return nil, nil, err
	}
	high, err = config.Spread("max", greatest, n, widest)
	if err != nil {
		return nil, nil, err
	}
	for k := range low {
		if low[k] > high[k] {
			return nil, nil, config.Errorf("min", "%g is above max, %g (element %d)", low[k], high[k], k)
		}
	}
	return low, high, nil
}

func (s *shaper) reset() {
	clear(s.command)
	s.lowPass.started = false
	if s.chooser != nil {
		clear(s.chooser.oneHot)
	}
}

func (s *shaper) neutral() []float32 {
	neutral := make([]float32, len(s.index))
	for k, i := range s.index {
		x := s.fixed[k]
		if i != undriven {
			x = s.offset[i]
		}
		neutral[k] = s.clamp(k, x)
	}
	return neutral
}

func (s *shaper) clamp(k int, x float64) float32 { return max(s.low[k], min(s.high[k], float32(x))) }

func (s *shaper) shape(output []float32, estimate Estimate) (command []float32, err error) {
	if s.chooser != nil {
		output, err = s.chooser.choose(output)
		if err != nil {
			return nil, err
		}
	}
	for k, i := range s.index {
		x := s.fixed[k]
		if i != undriven {
			x = s.offset[i] + s.scale[i]*s.clip.apply(float64(output[i]))
		}
		if i != undriven && s.relative != nil {
			x += estimate.Mean()[s.relative[k]]
		}
		s.command[k] = s.clamp(k, x)
	}
	s.lowPass.apply(s.command)
	if s.relative != nil && !finite(s.command) {
		return nil, ErrNotFinite
	}
	return s.command, nil
}

// lowPass is a first-order filter on each value of the command.
type lowPass struct {
	share   float64   // of the way to a new value that one tick goes
	values  []float64 // nil if it is off
	started bool
}

func newLowPass(timeConstant, period time.Duration, size int) lowPass {
	if timeConstant == 0 {
		return lowPass{}
	}
	return lowPass{share: -math.Expm1(-period.Seconds() / timeConstant.Seconds()), values: make([]float64, size)}
}

func (f *lowPass) startFrom(command []float32) {
	for k := range f.values {
		f.values[k] = float64(command[k])
	}
	f.started = true
}

func (f *lowPass) apply(command []float32) {
	if !f.started {
		f.startFrom(command)
	}
	for k := range f.values {
		f.values[k] += f.share * (float64(command[k]) - f.values[k])
		command[k] = float32(f.values[k])
	}
}
