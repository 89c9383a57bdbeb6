//go:build mujoco

package main

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/cmd/surefoot-mujoco/internal/physics"
	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
	"github.com/surefoot-robotics/surefoot/sim"
)

// variation holds the range of the factor on each kind of parameter.
type variation struct {
	mass, friction, damping span
	// jointDamping holds, by degree of freedom, those that do not go by damping.
	jointDamping map[int]*span
}

// span is the range of a uniform distribution.
type span struct{ low, high float64 }

// newVariation reads the randomise list. It returns nil if that is empty.
func newVariation(params []sim.Param, joints []physics.Joint) (*variation, error) {
	if len(params) == 0 {
		return nil, nil
	}
	unchanged := span{1, 1}
	v := &variation{mass: unchanged, friction: unchanged, damping: unchanged, jointDamping: map[int]*span{}}
	spans := map[string]*span{"mass": &v.mass, "friction": &v.friction, "damping": &v.damping}
	names := slices.Sorted(maps.Keys(spans))
	for _, joint := range joints {
		if joint.Name == "" {
			continue
		}
		name := "damping." + joint.Name
		names = append(names, name)
		if slices.ContainsFunc(params, func(p sim.Param) bool { return p.Name == name }) {
			spans[name] = new(span)
			v.jointDamping[joint.Dof] = spans[name]
		}
	}
	for i, p := range params {
		key := config.Item("randomise", i)
		s := spans[p.Name]
		switch {
		case s == nil:
			return nil, config.Errorf(key+".name", "unknown parameter %q; %s", p.Name, text.Suggest(p.Name, names))
		case slices.ContainsFunc(params[:i], func(q sim.Param) bool { return q.Name == p.Name }):
			return nil, config.Errorf(key+".name", "%s is given twice", p.Name)
		case p.Value != nil && len(p.Range) == 0:
			*s = span{*p.Value, *p.Value}
		case p.Value == nil && len(p.Range) == 2 && p.Range[0] <= p.Range[1]:
			*s = span{p.Range[0], p.Range[1]}
		default:
			return nil, config.Errorf(key, "needs either a value or a range [low, high]")
		}
		massless := p.Name == "mass" && s.low == 0
		if s.low < 0 || massless {
			return nil, config.Errorf(key, "is a factor on the model's %s, and cannot be %g", p.Name, s.low)
		}
	}
	return v, nil
}

func (v *variation) dampingOf(dof int) *span { return cmp.Or(v.jointDamping[dof], &v.damping) }

func (s span) draw(rng *rand.Rand) float64 { return s.low + (s.high-s.low)*rng.Float64() }
