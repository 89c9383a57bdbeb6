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
	stride             []float64 // the most that each value may move in a period
	position           []int     // the state's element for each value, if the config names them

	last   []float32 // buffer, or nil if released
	buffer []float32
	ramp   ramp
}

func newOutput(cfg Config, l *layout, p *policy.Policy) (o *output, err error) {
	action, period := cfg.Action, cfg.Loop.Period.Seconds()
	o = &output{neutral: p.Neutral()}
	o.low, o.high = p.Limits()
	o.buffer = make([]float32, len(o.low))
	o.ramp = ramp{length: action.Ramp.Seconds() / period, start: make([]float32, len(o.low))}
	if o.stride, err = config.Spread("slew", action.Slew, len(o.low), math.Inf(1)); err != nil {
		return nil, err
	}
	for k := range o.stride {
		if o.stride[k] *= period; o.stride[k] <= 0 {
			return nil, config.Errorf("slew", "must be positive")
		}
	}
	if o.position, err = positions(action, l, len(o.low)); err != nil {
		return nil, config.Under("position", err)
	}
	var fixed bool
	o.safe, fixed, err = action.Safe.resolve(o.low, o.high)
	o.hold = !fixed
	return o, err
}

// positions finds what measures each value of the command: by name if the
// channel and the action both have names, and otherwise in order.
func positions(action Action, l *layout, n int) ([]int, error) {
	if action.Position == "" {
		return nil, nil
	}
	c, found := l.byName[action.Position]
	if !found {
		return nil, fmt.Errorf("no channel is named %q", action.Position)
	}
	wanted := action.Order
	if len(wanted) == 0 && len(action.Index) == 0 {
		wanted = action.Names
	}
	byName := len(wanted) > 0 && len(c.Names) > 0
	if !byName && c.Len() != n {
		return nil, fmt.Errorf("channel %q has %d values, but the command has %d", c.Name, c.Len(), n)
	}
	elements := make([]int, n)
	for k := range elements {
		i := k
		if byName {
			i = slices.Index(c.Names, wanted[k])
		}
		if i < 0 {
			return nil, fmt.Errorf("channel %q does not name the joint %q", c.Name, wanted[k])
		}
		elements[k] = c.element + i
	}
	return elements, nil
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
	o.ramp.fadeIn(o.buffer)
}

// drive commands as much of action as the ramp and the slew limits allow, and
// overwrites it with that. periods is the time since the last tick, so that the
// slew holds in real time when a tick comes early.
func (o *output) drive(action []float32, periods float64) []float32 {
	o.ramp.advance(action)
	for k := range action {
		wanted := o.ramp.blend(k, action[k])
		if !math.IsInf(o.stride[k], 1) {
			stride := o.stride[k] * min(periods, 1)
			before := float64(o.buffer[k])
			wanted = max(before-stride, min(before+stride, wanted))
		}
		action[k] = o.clamp(k, wanted)
	}
	return o.command(action)
}

// succeed goes on from another output of as many values, within this one's limits.
func (o *output) succeed(old *output) {
	if old.last == nil {
		return
	}
	for k, x := range old.last {
		o.buffer[k] = o.clamp(k, float64(x))
	}
	o.last = o.buffer
	o.ramp.succeed(&old.ramp)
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
