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
	hold      bool      // the safe action is the last command
	safe      []float32 // nil to release
	low, high []float32
	neutral   []float32
	maxStep   []float64 // the most that each value may move in a period
	position  []int     // the state's element for each value, if the config names them

	last   []float32 // buffer, or nil if released
	buffer []float32
	ramp   ramp
}

func newOutput(cfg Config, l *layout, p *policy.Policy) (*output, error) {
	action := cfg.Action
	period := cfg.Loop.Period.Seconds()
	low, high := p.Limits()
	size := len(low)
	maxStep, err := config.Spread("slew", action.Slew, size, math.Inf(1))
	if err != nil {
		return nil, err
	}
	for k := range maxStep {
		maxStep[k] *= period
		if maxStep[k] <= 0 {
			return nil, config.Errorf("slew", "must be positive")
		}
	}
	position, err := positions(action, l, size)
	if err != nil {
		return nil, config.Under("position", err)
	}
	safe, fixed, err := action.Safe.resolve(low, high)
	if err != nil {
		return nil, err
	}
	return &output{
		hold:     !fixed,
		safe:     safe,
		low:      low,
		high:     high,
		neutral:  p.Neutral(),
		maxStep:  maxStep,
		position: position,
		buffer:   make([]float32, size),
		ramp:     ramp{length: action.Ramp.Seconds() / period, start: make([]float32, size)},
	}, nil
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
func (o *output) drive(action []float32, periods float64) {
	o.ramp.advance(action)
	for k := range action {
		wanted := o.ramp.blend(k, action[k])
		if !math.IsInf(o.maxStep[k], 1) {
			step := o.maxStep[k] * min(periods, 1)
			before := float64(o.buffer[k])
			wanted = max(before-step, min(before+step, wanted))
		}
		action[k] = o.clamp(k, wanted)
	}
	o.command(action)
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

// commandSafe commands the safe action at once, with no ramp or slew.
func (o *output) commandSafe() {
	if !o.hold {
		o.command(o.safe)
	}
}

// command makes action the last command. Nil releases the actuators.
func (o *output) command(action []float32) {
	if action == nil {
		o.last = nil
		return
	}
	n := copy(o.buffer, action)
	o.last = o.buffer[:n]
}
