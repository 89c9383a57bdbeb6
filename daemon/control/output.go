package control

import (
	"math"

	"github.com/surefoot-robotics/surefoot/internal/config"
)

// gains are those of the motors' PD controllers. Both are nil if there are none.
type gains struct{ kp, kd []float32 }

func (g gains) copyFrom(other gains) {
	copy(g.kp, other.kp)
	copy(g.kd, other.kd)
}

// output has the last word on what is commanded, and remembers it.
type output struct {
	low, high []float32
	neutral   []float32
	maxStep   []float64 // the most that each value may move in a period
	position  []int     // the state's element for each value, if the config names them

	last   []float32 // buffer, or nil if released
	buffer []float32
	driven bool // the last command was not the safe action
	ramp   ramp

	gains gains // of the last command, unless it is released
	// While blendsGains, they pass from startGains in step with a ramp.
	startGains  gains
	blendsGains bool
}

func newOutput(cfg Config, l *layout, first *actor) (*output, error) {
	action := cfg.Action
	period := cfg.Loop.Period.Seconds()
	low, high := first.policy.Limits()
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
	o := &output{
		low:      low,
		high:     high,
		neutral:  first.policy.Neutral(),
		maxStep:  maxStep,
		position: position,
		buffer:   make([]float32, size),
		ramp:     ramp{length: action.Ramp.Seconds() / period, start: make([]float32, size)},
	}
	if first.gains().kp != nil {
		o.gains = gains{kp: make([]float32, size), kd: make([]float32, size)}
		o.startGains = gains{kp: make([]float32, size), kd: make([]float32, size)}
	}
	return o, nil
}

func (o *output) hasGains() bool { return o.gains.kp != nil }

// positions returns the state's element that measures each value of the command.
func positions(action Action, l *layout, n int) ([]int, error) {
	if action.Position == "" {
		return nil, nil
	}
	c, err := l.find(action.Position)
	if err != nil {
		return nil, err
	}
	elements, err := c.forPolicy().Match(action.Joints(), n)
	for k := range elements {
		elements[k] += c.element
	}
	return elements, err
}

func (o *output) clamp(k int, x float64) float32 { return max(o.low[k], min(o.high[k], float32(x))) }

// begin finds where the first commands must start from: the last command, or
// for released actuators where they are, or else the policy's neutral action.
func (o *output) begin(state []float64) {
	if o.last == nil {
		copy(o.buffer, o.neutral)
		o.startAtPosition(state)
	}
	o.ramp.fadeIn(o.buffer)
	o.blendGainsIf(o.last != nil)
}

// startAtPosition makes the next command start from where the actuators are, if that is measured.
func (o *output) startAtPosition(state []float64) {
	for k, element := range o.position {
		o.buffer[k] = o.clamp(k, state[element])
	}
}

// handOver makes the next commands and gains pass from the last ones to a new policy's.
func (o *output) handOver() {
	o.ramp.handOver(o.buffer)
	o.blendGainsIf(true)
}

// blendGainsIf is for the start of a ramp. A robot that was limp gets the new gains at
// once, which is no jolt, since its targets start where it is.
func (o *output) blendGainsIf(wasStiff bool) {
	o.blendsGains = wasStiff
	o.startGains.copyFrom(o.gains)
}

// drive commands as much of action as a ramp and the slew limits allow, and
// overwrites it with that. periods is the time since the last tick, so that the
// slew holds in real time when a tick comes early.
func (o *output) drive(r *ramp, action []float32, g gains, periods float64) {
	r.advance(action)
	for k := range action {
		wanted := r.blend(k, action[k])
		if !math.IsInf(o.maxStep[k], 1) {
			step := o.maxStep[k] * min(periods, 1)
			before := float64(o.buffer[k])
			wanted = max(before-step, min(before+step, wanted))
		}
		action[k] = o.clamp(k, wanted)
	}
	o.command(action)
	o.driven = true
	o.gains.copyFrom(g)
	share := float32(r.share())
	if o.blendsGains && share < 1 {
		for k := range o.gains.kp {
			o.gains.kp[k] = (1-share)*o.startGains.kp[k] + share*g.kp[k]
			o.gains.kd[k] = (1-share)*o.startGains.kd[k] + share*g.kd[k]
		}
	}
}

func (o *output) lastCommand(state State) Command {
	if o.last == nil {
		return Command{State: state}
	}
	return Command{State: state, Action: o.last, Kp: o.gains.kp, Kd: o.gains.kd}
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
	o.driven = old.driven
	o.ramp.succeed(&old.ramp)
	o.gains.copyFrom(old.gains)
	o.startGains.copyFrom(old.startGains)
	o.blendsGains = old.blendsGains
}

// commandSafe commands the safe action at once, with no ramp or slew.
func (o *output) commandSafe(safe *safeAction) {
	o.driven = false
	if !safe.hold {
		o.command(safe.action)
		o.gains.copyFrom(safe.gains)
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
