package policy

import (
	"errors"
	"fmt"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// term fills its part of the model's input.
type term struct {
	// value returns one of the source's values.
	value         func(e Estimate, k int) float64
	offset, scale []float64
	dst           []float32
}

func (t *term) fill(e Estimate) {
	for k := range t.dst {
		t.dst[k] = float32((t.value(e, k) - t.offset[k]) * t.scale[k])
	}
}

// plan lays the terms over the model's input.
func (p *Policy) plan(specs []Term, robot Robot) ([]term, error) {
	if len(specs) == 0 {
		var err error
		if specs, err = p.trainedTerms(robot); err != nil {
			return nil, err
		}
	}
	terms, size := make([]term, len(specs)), 0
	for i, spec := range specs {
		var err error
		if terms[i], err = p.newTerm(spec, robot); err != nil {
			return nil, config.Under(config.Item("", i), err)
		}
		size += len(terms[i].scale)
	}
	input := p.model.input.Floats
	if size != len(input) {
		return nil, fmt.Errorf("gives %d values, but %s takes %d (input %q)", size, p.model.name, len(input), p.model.input.Name)
	}
	for i := range terms {
		terms[i].dst, input = input[:len(terms[i].scale)], input[len(terms[i].scale):]
	}
	return terms, nil
}

// trainedTerms returns the observation that an export names.
func (p *Policy) trainedTerms(robot Robot) ([]Term, error) {
	if p.model.manifest == nil {
		return nil, fmt.Errorf("is required, since %s does not name the channels of its %d values", p.model.name, len(p.model.input.Floats))
	}
	var specs []Term
	for _, c := range p.model.manifest.Channels {
		_, size, err := robot.find(c.Name)
		if err != nil {
			return nil, fmt.Errorf("is left to %s, but %w", p.model.name, err)
		}
		if size != c.Size {
			return nil, fmt.Errorf("channel %q has %d values, but %s was trained on %d", c.Name, size, p.model.name, c.Size)
		}
		specs = append(specs, Term{Channel: c.Name})
	}
	return specs, nil
}

func (p *Policy) newTerm(spec Term, robot Robot) (t term, err error) {
	var start, size int
	switch {
	case (spec.Channel == "") == (spec.Term == ""):
		return t, errors.New("needs either channel or term")
	case spec.Channel != "":
		if start, size, err = robot.find(spec.Channel); err != nil {
			return t, config.Under("channel", err)
		}
		t.value = func(e Estimate, k int) float64 { return e.Mean()[start+k] }
	case spec.Term == "last_action":
		size = len(p.raw)
		t.value = func(_ Estimate, k int) float64 { return float64(p.raw[k]) }
	default:
		return t, config.Errorf("term", "unknown term %q; %s", spec.Term, text.Suggest(spec.Term, []string{"last_action"}))
	}
	if t.offset, err = config.Spread("offset", spec.Offset, size, 0); err != nil {
		return t, err
	}
	t.scale, err = config.Spread("scale", spec.Scale, size, 1)
	return t, err
}

// find returns a channel's place in the estimate.
func (r Robot) find(name string) (start, size int, err error) {
	var names []string
	for _, c := range r.Channels {
		if c.Name == name {
			return start, c.Size, nil
		}
		start, names = start+c.Size, append(names, c.Name)
	}
	return 0, 0, fmt.Errorf("no channel is named %q; %s", name, text.Suggest(name, names))
}
