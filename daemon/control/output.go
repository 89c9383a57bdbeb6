package control

import (
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/policy"
)

// output has the last word on what is commanded, and remembers it.
type output struct {
	hold               bool
	safe               []float32 // nil to release
	low, high, neutral []float32
	stride             []float64 // the most that each value may move in a tick
	rampTicks          float64
	position           []int // the state's element for each value, if the config names them

	last   []float32 // buffer, or nil if released
	buffer []float32
	start  []float32 // of the ramp
	ticks  float64   // since arming
}

func newOutput(cfg Config, p *policy.Policy) (o *output, err error) {
	action, period := cfg.Action, cfg.Loop.Period.Seconds()
	o = &output{hold: action.Safe.Mode == "hold", neutral: p.Neutral(), rampTicks: action.Ramp.Seconds() / period}
	o.low, o.high = p.Limits()
	o.buffer, o.start = make([]float32, len(o.low)), make([]float32, len(o.low))
	if o.stride, err = config.Spread("slew", action.Slew, len(o.low), math.Inf(1)); err != nil {
		return nil, err
	}
	for k := range o.stride {
		if o.stride[k] *= period; o.stride[k] <= 0 {
			return nil, config.Errorf("slew", "must be positive")
		}
	}
	if o.position, err = positions(cfg, len(o.low)); err != nil {
		return nil, config.Under("position", err)
	}
	return o, o.setSafe(action.Safe)
}

// positions finds what measures each value of the command: by name if the
// channel and the action both have names, and otherwise in order.
func positions(cfg Config, n int) ([]int, error) {
	if cfg.Action.Position == "" {
		return nil, nil
	}
	channels, wanted := cfg.robot().Channels, cfg.Action.Order
	at := slices.IndexFunc(channels, func(c policy.Channel) bool { return c.Name == cfg.Action.Position })
	if at < 0 {
		return nil, fmt.Errorf("no channel is named %q", cfg.Action.Position)
	}
	if len(wanted) == 0 && len(cfg.Action.Index) == 0 {
		wanted = cfg.Action.Names
	}
	c, elements := channels[at], make([]int, n)
	byName := len(wanted) > 0 && len(c.Names) > 0
	if !byName && c.Size != n {
		return nil, fmt.Errorf("channel %q has %d values, but the command has %d", c.Name, c.Size, n)
	}
	for k := range elements {
		i := k
		if byName {
			if i = slices.Index(c.Names, wanted[k]); i < 0 {
				return nil, fmt.Errorf("channel %q does not name the joint %q", c.Name, wanted[k])
			}
		}
		elements[k] = cfg.start(c.Name) + i
	}
	return elements, nil
}

func (o *output) setSafe(safe Safe) error {
	if safe.Mode == "hold" || safe.Mode == "release" {
		return nil
	}
	if len(safe.Values) == 0 {
		return config.Errorf("safe", "must be values, release or hold, not %q", safe.Mode)
	}
	values, err := config.Spread("safe", safe.Values, len(o.low), 0)
	for k, x := range values {
		if o.safe = append(o.safe, float32(x)); o.safe[k] != o.clamp(k, x) {
			return config.Errorf("safe", "%g is outside action.min and action.max (element %d)", x, k)
		}
	}
	return err
}

func (o *output) clamp(k int, x float64) float32 { return max(o.low[k], min(o.high[k], float32(x))) }

// begin finds where the first commands must start from: the last command, or
// for released actuators where they are, or else the policy's neutral action.
func (o *output) begin(state []float64) {
	if o.last == nil {
		copy(o.buffer, o.neutral)
		for k, element := range o.position {
			o.buffer[k] = o.clamp(k, state[element])
		}
	}
	copy(o.start, o.buffer)
	o.ticks = 0
}

// drive commands as much of action as the ramp and the slew limits allow, and
// overwrites it with that.
func (o *output) drive(action []float32) []float32 {
	o.ticks++
	for k := range action {
		x, before := float64(action[k]), float64(o.buffer[k])
		if o.ticks < o.rampTicks {
			x += (float64(o.start[k]) - x) * (1 - o.ticks/o.rampTicks)
		}
		action[k] = o.clamp(k, max(before-o.stride[k], min(before+o.stride[k], x)))
	}
	return o.command(action)
}

// rest commands the safe action, at once.
func (o *output) rest() []float32 {
	if o.hold {
		return o.last
	}
	return o.command(o.safe)
}

func (o *output) command(action []float32) []float32 {
	if o.last = nil; action != nil {
		o.last = o.buffer[:copy(o.buffer, action)]
	}
	return o.last
}
