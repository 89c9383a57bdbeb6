package sensors

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// picker takes one field's values from a document.
type picker struct {
	label           string // for errors
	size            int
	path, namesPath []step
	pathless, stamp bool
	names           map[string]int // the place of each name's value
	index           listIndex      // of the values, if they are picked by number
	// siblingNames leads to a key "name" in each element that path crosses, unless names_path is set.
	siblingNames []step
	stampUnit    float64 // seconds
	// values and labels are room for the nodes that a path gathers.
	values, labels []int
}

var (
	errNested = errors.New("holds a list or an object where a number should be")
	axes      = map[string]int{"x": 0, "y": 1, "z": 2}
)

func newPicker(f Field) (p picker, err error) {
	p = picker{
		label:     cmp.Or(f.Path, f.Name),
		size:      f.size(),
		pathless:  f.Path == "",
		stamp:     f.Stamp,
		stampUnit: f.stampUnit(),
	}
	p.path, err = text.ParsePath(f.Path)
	if err != nil {
		return p, config.Under("path", err)
	}
	if p.pathless {
		p.path = []step{{Key: f.Name, Index: absent}}
	}
	p.namesPath, err = text.ParsePath(cmp.Or(f.NamesPath, "name"))
	if err != nil {
		return p, config.Under("names_path", err)
	}
	if f.NamesPath == "" {
		p.siblingNames = siblingNames(p.path)
	}
	p.index, err = newListIndex(f)
	if err != nil {
		return p, err
	}
	p.names = make(map[string]int, len(f.Names))
	for i, name := range f.Names {
		p.names[name] = i
	}
	return p, nil
}

// siblingNames returns the path to a key "name" in the innermost elements that a path crosses, or nil.
func siblingNames(path []step) []step {
	for i, s := range slices.Backward(path) {
		if s.Key != text.EveryElement {
			continue
		}
		sibling := append(slices.Clone(path[:i+1]), step{Key: "name", Index: absent})
		for j := range i + 1 {
			joined := sibling[j].Joined
			sibling[j].Joined = joined[:min(len(joined), i-j)] // none may reach past the *
		}
		return sibling
	}
	return nil
}

// pick writes the values that the document has, and leaves the rest of dst.
func (p *picker) pick(d *document, dst []float64) error {
	m := p.start(d)
	if p.index.places != nil {
		return p.byIndex(d, m, dst)
	}
	if p.pairsAcross(d, m) {
		return p.acrossByName(d, m, dst)
	}
	return p.pickMatch(d, m, dst)
}

// start follows the field's path. With no path, a message that has no keys is taken whole.
func (p *picker) start(d *document) match {
	if p.pathless && d.nodes[0].kind != object {
		return match{ok: true}
	}
	return d.follow(0, p.path)
}

// pairsAcross reports whether values are picked by name, and they or the names lie across a list.
func (p *picker) pairsAcross(d *document, m match) bool {
	if !m.ok || len(p.names) == 0 || d.nodes[m.node].kind != list {
		return false
	}
	return m.crosses() || d.follow(0, p.namesPath).crosses()
}

// pickMatch writes the values at the end of a path, by what kind of node is there.
func (p *picker) pickMatch(d *document, m match, dst []float64) error {
	at := m.node
	n := &d.nodes[at]
	switch {
	case !m.ok:
		return nil
	case m.crosses():
		return p.across(d, m, dst)
	case n.kind == scalar:
		return p.scalar(n, dst)
	case n.count == 0:
		return nil
	case n.kind == object && p.stamp:
		return p.rosStamp(d, at, dst)
	case n.kind == object:
		return p.byKey(d, at, dst)
	case !d.holdsOnlyLeaves(at):
		return errNested
	case len(p.names) > 0:
		return p.byName(d, at, dst)
	case n.count != len(dst):
		return fmt.Errorf("has %d values, but the channel has %d", n.count, len(dst))
	}
	for k := range dst {
		dst[k] = d.nodes[at+1+k].number()
	}
	return nil
}

func (p *picker) scalar(n *node, dst []float64) error {
	if p.stamp {
		seconds, isDate := parseDateTime(n.text)
		if isDate {
			dst[0] = seconds / p.stampUnit
			return nil
		}
	}
	x := n.number()
	if len(dst) > 1 && !math.IsNaN(x) {
		return fmt.Errorf("is one number, but the channel has %d values", len(dst))
	}
	dst[0] = x
	return nil
}

// byKey picks the named members of an object.
func (p *picker) byKey(d *document, at int, dst []float64) error {
	places := p.names
	if len(places) == 0 {
		// A vector's order goes without saying. A quaternion's does not.
		if len(dst) != len(axes) || d.member(at, "w") != absent {
			return errors.New("is an object: list its keys under names")
		}
		places = axes
	}
	for i := at + 1; i < d.nodes[at].end; i = d.nodes[i].end {
		k, wanted := places[string(d.nodes[i].key)]
		if !wanted {
			continue
		}
		if d.nodes[i].kind != scalar {
			return errNested
		}
		dst[k] = d.nodes[i].number()
	}
	return nil
}

// byName picks from a flat list by the parallel list of names, as in a ROS JointState.
func (p *picker) byName(d *document, at int, dst []float64) error {
	m := d.follow(0, p.namesPath)
	names := m.node
	count := d.nodes[at].count
	switch {
	case !m.ok || d.nodes[names].kind != list:
		return errNoNames
	case d.nodes[names].count != count || !d.holdsOnlyLeaves(names):
		return fmt.Errorf("has %d values for %d names", count, d.nodes[names].count)
	}
	for i := 1; i <= count; i++ {
		if k, wanted := p.names[string(d.nodes[names+i].text)]; wanted {
			dst[k] = d.nodes[at+i].number()
		}
	}
	return nil
}

// stampKeys are the spellings of a ROS time's seconds and nanoseconds.
var stampKeys = [...][2]string{{"sec", "nanosec"}, {"secs", "nsecs"}, {"sec", "nsec"}}

func (p *picker) rosStamp(d *document, at int, dst []float64) error {
	for _, keys := range &stampKeys {
		whole := d.member(at, keys[0])
		nanos := d.member(at, keys[1])
		if whole == absent || nanos == absent {
			continue
		}
		seconds := d.nodes[whole].number() + d.nodes[nanos].number()/1e9
		if seconds != 0 { // a driver that does not stamp its messages leaves zero
			dst[0] = seconds / p.stampUnit
		}
		return nil
	}
	return errors.New("is neither a number nor a stamp with sec and nanosec")
}
