package sensors

import (
	"errors"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/rosmsg"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// rosTarget is what a path leads to in a ROS message.
type rosTarget struct {
	rosmsg.Field
	// crosses is set if the path goes on into each element of a list.
	crosses bool
	// total is how many of the field's elements the path gathers, unless a sequence makes that vary.
	total  int
	varies bool
}

func findTarget(from rosmsg.Field, path []step) (rosTarget, error) {
	at := rosTarget{Field: from, total: 1}
	for i, s := range path {
		isList := at.Count != rosmsg.Single
		switch {
		case isList && s.Index >= 0 && (at.Count == rosmsg.Variable || s.Index < at.Count):
			at.Field = at.Element()
		case isList && s.Key == text.EveryElement && i == len(path)-1: // a list's elements are the list
		case isList && s.Key == text.EveryElement:
			at.gather()
			at.crosses = true
			at.Field = at.Element()
		default:
			member, err := at.Member(s.Key)
			if err != nil {
				return at, err
			}
			at.Field = at.Type.Fields[member]
		}
	}
	at.gather()
	return at, nil
}

// gather counts each element of the field.
func (t *rosTarget) gather() {
	t.total *= max(t.Count, 1)
	t.varies = t.varies || t.Count == rosmsg.Variable
}

func (t *rosTarget) isList() bool { return t.crosses || t.Count != rosmsg.Single }

// admit refuses a picker that no message of this type could satisfy.
func admit(root rosmsg.Field, p *picker, names []string) error {
	at, err := findTarget(root, p.path)
	switch {
	case err != nil:
		return config.Under("path", err)
	case at.Kind == rosmsg.Struct:
		return at.admitKeys(p, names)
	case !at.Kind.IsNumber():
		return config.Errorf("path", "%s is text, not a number", at.Name)
	case p.index.places != nil:
		if !at.varies && at.total < p.index.length {
			return config.Errorf("index", "needs %d values, but %s has %d", p.index.length, at.Name, at.total)
		}
	case at.isList() && len(names) > 0:
		if !hasNames(root, p.namesPath) && !hasNames(root, p.siblingNames) {
			return config.Errorf("names", "%s has no list of names at names_path; give a size instead", root.Name)
		}
	case !at.varies && at.total != p.size:
		return config.Errorf("path", "%s has %d values, but the channel has %d", at.Name, at.total, p.size)
	}
	return nil
}

// hasNames reports whether a path leads to a list of strings.
func hasNames(root rosmsg.Field, path []step) bool {
	at, err := findTarget(root, path)
	return err == nil && at.Kind == rosmsg.String && at.isList()
}

// admitKeys is admit for a path that ends at a struct, or at a list of them.
func (t *rosTarget) admitKeys(p *picker, names []string) error {
	members := t.Type.Fields
	isVector := len(members) == len(axes) && members[0].Name == "x" && members[0].Kind.IsNumber()
	fitsVectors := t.varies || p.size == t.total*len(axes)
	switch {
	case p.stamp && t.IsTime():
		return nil
	case p.stamp:
		return config.Errorf("path", "%s is no time; choose header.stamp", t.Name)
	case t.Count != rosmsg.Single && p.path[len(p.path)-1].Key != text.EveryElement:
		return config.Errorf("path", "%s is a list of structs: give an index in it, or * and a field", t.Name)
	case p.index.places != nil || len(names) == 0 && (!isVector || !fitsVectors):
		return config.Errorf("path",
			"%s has fields: choose one, list them under names, or give a vector the size 3", t.Name)
	}
	for _, name := range names {
		i, err := t.Element().Member(name)
		if err == nil && (!members[i].Kind.IsNumber() || members[i].Count != rosmsg.Single) {
			err = errors.New(name + " is not one number")
		}
		if err != nil {
			return config.Under("names", err)
		}
	}
	return nil
}
