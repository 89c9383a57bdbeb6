package template

import (
	"errors"
	"fmt"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// place is a part of the message that is being laid out.
type place struct {
	value *rosmsg.Value
	// field is nil in JSON that has no type. There a value has no kind until a path gives it one.
	field *rosmsg.Field
}

var errTwoShapes = errors.New("does not fit the shape that an earlier path gave the message")

func isStar(s text.PathStep) bool { return s.Key == text.EveryElement }

// follow takes a path, with element for its *. It makes whatever is not there yet.
func (p place) follow(path []text.PathStep, element int) (place, error) {
	var err error
	for _, step := range path {
		switch {
		case isStar(step):
			p, err = p.item(element)
		case step.Index >= 0:
			p, err = p.item(step.Index)
		default:
			p, err = p.member(step.Key)
		}
		if err != nil {
			return p, err
		}
	}
	return p, nil
}

func (p place) member(name string) (place, error) {
	if p.field != nil {
		i, err := p.field.Member(name)
		if err != nil {
			return p, err
		}
		return place{p.value.Items[i], &p.field.Type.Fields[i]}, nil
	}
	if err := p.shape(rosmsg.Struct); err != nil {
		return p, err
	}
	for _, member := range p.value.Items {
		if member.Name == name {
			return place{value: member}, nil
		}
	}
	member := &rosmsg.Value{Name: name}
	p.value.Items = append(p.value.Items, member)
	return place{value: member}, nil
}

func (p place) item(i int) (place, error) {
	if i >= rosmsg.MaxLength {
		return p, fmt.Errorf("needs a list longer than the limit of %d", rosmsg.MaxLength)
	}
	if p.field == nil {
		err := p.shape(rosmsg.Sequence)
		if err != nil {
			return p, err
		}
		for len(p.value.Items) <= i {
			p.value.Items = append(p.value.Items, &rosmsg.Value{})
		}
		return place{value: p.value.Items[i]}, nil
	}
	room := max(p.field.Count, p.field.Bound)
	if p.field.Count == rosmsg.Single {
		return p, fmt.Errorf("%s is no list", p.field.Name)
	}
	if room > 0 && i >= room {
		return p, fmt.Errorf("%s has room for only %d elements", p.field.Name, room)
	}
	element := p.field.Element()
	if i >= len(p.value.Items) && countValues(element.New()) > rosmsg.MaxLength/(i+1) {
		return p, fmt.Errorf("takes %s over the limit of %d values", p.field.Name, rosmsg.MaxLength)
	}
	for len(p.value.Items) <= i {
		p.value.Items = append(p.value.Items, element.New())
	}
	return place{p.value.Items[i], &element}, nil
}

// shape gives a kind to a value that has no type.
func (p place) shape(kind rosmsg.Kind) error {
	if p.value.Kind != 0 && p.value.Kind != kind {
		return errTwoShapes
	}
	p.value.Kind = kind
	return nil
}

// accept refuses a place that cannot hold one of a source's values.
func (p place) accept(s source, k int) error {
	if p.field == nil {
		return p.shape(s.kind())
	}
	f := p.field
	isText := s.kind() == rosmsg.String
	switch {
	case f.IsTime() && s.origin == fromTime:
		return nil
	case f.Count != rosmsg.Single:
		return fmt.Errorf("%s is a list within a list: give an index in one of them", f.Name)
	case f.Kind == rosmsg.Struct:
		return fmt.Errorf("%s has fields: choose one", f.Name)
	case isText && f.Kind != rosmsg.String:
		return fmt.Errorf("%s is a number, not text", f.Name)
	case isText:
		return f.CheckText(s.texts[s.places[k]])
	case f.Kind == rosmsg.String:
		return fmt.Errorf("%s is text, not a number", f.Name)
	}
	return nil
}

// places returns where each of a source's values goes. If they make up a list, it returns that too.
func (p place) places(path []text.PathStep, s source) (all []place, list *rosmsg.Value, err error) {
	star := slices.IndexFunc(path, isStar)
	if star >= 0 && slices.ContainsFunc(path[star+1:], isStar) {
		return nil, nil, errors.New("can have only one *")
	}
	if star < 0 {
		star = len(path)
	}
	at, err := p.follow(path[:star], 0)
	if err != nil {
		return nil, nil, err
	}
	rest := path[star:]
	isList := s.isList
	if at.field != nil {
		isList = at.field.Count != rosmsg.Single
	}
	if len(rest) == 0 && isList {
		rest = []text.PathStep{{Key: text.EveryElement}}
	}
	if len(rest) == 0 && len(s.places) > 1 {
		const advice = "pick one with index, or cross a list with *"
		return nil, nil, fmt.Errorf("%s takes one value, but the source has %d: %s", at.value.Name, len(s.places), advice)
	}
	if len(rest) == 1 {
		list = at.value
	}
	for k := range s.places {
		end, err := at.follow(rest, k)
		if err != nil {
			return nil, nil, err
		}
		if err := end.accept(s, k); err != nil {
			return nil, nil, err
		}
		all = append(all, end)
	}
	return all, list, nil
}

func countValues(v *rosmsg.Value) int {
	n := 1
	for _, item := range v.Items {
		n += countValues(item)
	}
	return n
}

// fillGaps makes a zero of each element that no path reached.
func fillGaps(v *rosmsg.Value) {
	if v.Kind == 0 {
		v.Kind = rosmsg.Uint8
	}
	for _, item := range v.Items {
		fillGaps(item)
	}
}
