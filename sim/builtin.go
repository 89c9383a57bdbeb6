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

// exactEnv is an Env whose state can be saved.
type exactEnv interface {
	Env
	list(*snapshot.Codec)
}

type task struct {
	parameters []parameter
	create     func(spans) exactEnv
}

var tasks = map[string]task{
	"adventure-seeker":   {seekerParameters, func(s spans) exactEnv { return &seeker{spans: s} }},
	"cartpole":           {cartPoleParameters, func(s spans) exactEnv { return &cartPole{spans: s} }},
	"best-arm":           {bestArmParameters, func(s spans) exactEnv { return &bestArm{spans: s} }},
	"cartpole-positions": {positionParameters, newCartPolePositions},
	"pendulum-positions": {positionParameters, newPendulumPositions},
	"copy":               {copyParameters, newCopy},
	"repeat-first":       {nil, newRepeatFirst},
	"repeat-previous":    {nil, newRepeatPrevious},
	"chain":              {chainParameters, func(s spans) exactEnv { return &chain{spans: s} }},
	"edge":               {edgeParameters, func(s spans) exactEnv { return &edge{spans: s} }},
	"pendulum":           {pendulumParameters, func(s spans) exactEnv { return &pendulum{spans: s} }},
}

type parameter struct {
	name               string
	usual, least, most float64
	// shapes marks a whole number that the spec depends on, so it cannot vary.
	shapes bool
}

// spans holds the range of each of a task's parameters, in their order.
type spans []span

type span struct{ low, high float64 }

func (s spans) draw(rng *rand.Rand, values ...*float64) {
	for i, value := range values {
		if *value = s[i].low; s[i].high > s[i].low {
			*value += rng.Float64() * (s[i].high - s[i].low)
		}
	}
}

// builtIn returns a function that makes copies of the named task.
func builtIn(name string, params []Param) (func() exactEnv, error) {
	t, ok := tasks[name]
	if !ok {
		return nil, config.Errorf("env", "unknown task %q; %s", name, text.Suggest(name, slices.Sorted(maps.Keys(tasks))))
	}
	var known []string
	all := usual(t.parameters)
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
			all[k], err = t.parameters[k].span(p)
		}
		if err != nil {
			return nil, config.Under(config.Item("params", i), err)
		}
	}
	return func() exactEnv { return t.create(all) }, nil
}

func (p parameter) span(given Param) (span, error) {
	var s span
	key := "range"
	switch {
	case (given.Value == nil) == (given.Range == nil):
		return s, errors.New("needs either value or range")
	case given.Value != nil:
		s, key = span{*given.Value, *given.Value}, "value"
	case len(given.Range) != 2 || given.Range[0] > given.Range[1]:
		return s, config.Errorf(key, "must be [low, high], not %v", given.Range)
	default:
		s = span{given.Range[0], given.Range[1]}
	}
	switch {
	case !(s.low >= p.least && s.high <= p.most):
		return s, config.Errorf(key, "%s must be from %g to %g", p.name, p.least, p.most)
	case p.shapes && (s.low != s.high || s.low != math.Trunc(s.low)):
		return s, config.Errorf(key, "%s shapes the task, so it must be one whole number", p.name)
	}
	return s, nil
}
