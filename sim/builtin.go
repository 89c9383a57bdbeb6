package sim

import (
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/snapshot"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// Param gives a parameter one Value, or a Range [low, high] from which each
// episode draws it uniformly.
type Param struct {
	Name  string    `key:"name,required" json:"name"`
	Value *float64  `key:"value" json:"value,omitempty"`
	Range []float64 `key:"range" json:"range,omitempty"`
}

// builtInEnv is an Env whose state can be saved. The order in which it lists that state is
// the layout of a checkpoint.
type builtInEnv interface {
	Env
	list(*snapshot.Codec)
}

type task struct {
	parameters []parameter
	create     func(intervals) builtInEnv
}

var tasks = map[string]task{
	"adventure-seeker":   {seekerParameters, func(s intervals) builtInEnv { return &seeker{intervals: s} }},
	"cartpole":           {cartPoleParameters, func(s intervals) builtInEnv { return &cartPole{intervals: s} }},
	"best-arm":           {bestArmParameters, func(s intervals) builtInEnv { return &bestArm{intervals: s} }},
	"cartpole-positions": {positionParameters, newCartPolePositions},
	"pendulum-positions": {positionParameters, newPendulumPositions},
	"copy":               {copyParameters, newCopy},
	"repeat-first":       {nil, newRepeatFirst},
	"repeat-previous":    {nil, newRepeatPrevious},
	"chain":              {chainParameters, func(s intervals) builtInEnv { return &chain{intervals: s} }},
	"edge":               {edgeParameters, func(s intervals) builtInEnv { return &edge{intervals: s} }},
	"pendulum":           {pendulumParameters, func(s intervals) builtInEnv { return &pendulum{intervals: s} }},
}

// parameter is one of a task's numbers, with its default and its limits.
type parameter struct {
	name                string
	byDefault, min, max float64
	// fixed marks a whole number that the spec depends on, so it cannot vary.
	fixed bool
}

// intervals holds the range of each of a task's parameters, in their order.
type intervals []interval

type interval struct{ low, high float64 }

// draw sets each of values from its interval. An interval of one value uses no random number.
func (s intervals) draw(rng *rand.Rand, values ...*float64) {
	for i, value := range values {
		*value = s[i].low
		if s[i].high > s[i].low {
			*value += rng.Float64() * (s[i].high - s[i].low)
		}
	}
}

func defaults(parameters []parameter) (s intervals) {
	for _, p := range parameters {
		s = append(s, interval{p.byDefault, p.byDefault})
	}
	return s
}

// builtInFactory returns a function that makes copies of the named task.
func builtInFactory(name string, params []Param) (func() builtInEnv, error) {
	t, ok := tasks[name]
	if !ok {
		names := slices.Sorted(maps.Keys(tasks))
		return nil, config.Errorf("env", "unknown task %q; %s", name, text.Suggest(name, names))
	}
	all := defaults(t.parameters)
	var known []string
	for _, p := range t.parameters {
		known = append(known, p.name)
	}
	for i, p := range params {
		k := slices.Index(known, p.Name)
		var err error
		switch {
		case k < 0:
			err = config.Errorf("name", "%s has no parameter %q; it has %q", name, p.Name, known)
		case slices.ContainsFunc(params[:i], func(other Param) bool { return other.Name == p.Name }):
			err = config.Errorf("name", "%s is given twice", p.Name)
		default:
			all[k], err = t.parameters[k].interval(p)
		}
		if err != nil {
			return nil, config.Under(config.Item("params", i), err)
		}
	}
	return func() builtInEnv { return t.create(all) }, nil
}

// interval checks what a task file gives for the parameter, and returns it.
func (p parameter) interval(given Param) (interval, error) {
	var s interval
	var key string
	switch {
	case (given.Value == nil) == (given.Range == nil):
		return interval{}, errors.New("needs either value or range")
	case given.Value != nil:
		key = "value"
		s = interval{*given.Value, *given.Value}
	case len(given.Range) != 2 || given.Range[0] > given.Range[1]:
		return interval{}, config.Errorf("range", "must be [low, high], not %v", given.Range)
	default:
		key = "range"
		s = interval{given.Range[0], given.Range[1]}
	}
	withinLimits := s.low >= p.min && s.high <= p.max // false for NaN
	if !withinLimits {
		return interval{}, config.Errorf(key, "%s must be from %g to %g", p.name, p.min, p.max)
	}
	oneWholeNumber := s.low == s.high && s.low == math.Trunc(s.low)
	if p.fixed && !oneWholeNumber {
		return interval{}, config.Errorf(key, "%s shapes the task, so it must be one whole number", p.name)
	}
	return s, nil
}
