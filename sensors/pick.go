package sensors

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/dotted"
)

type step = dotted.Step

// picker takes one field's values from a document.
type picker struct {
	label           string
	size            int
	path, namesPath []step
	pathless, stamp bool
	names           map[string]int // the place of each name's value
}

var (
	errNested = errors.New("holds a list or an object where a number should be")
	axes      = map[string]int{"x": 0, "y": 1, "z": 2}
)

func newPicker(f Field) (p picker, err error) {
	p = picker{label: cmp.Or(f.Path, f.Name), size: f.size(), pathless: f.Path == "", stamp: f.Stamp}
	if p.path, err = dotted.Parse(f.Path); err != nil {
		return p, config.Under("path", err)
	}
	if p.pathless {
		p.path = []step{{Key: f.Name, Index: absent}}
	}
	if p.namesPath, err = dotted.Parse(cmp.Or(f.NamesPath, "name")); err != nil {
		return p, config.Under("names_path", err)
	}
	p.names = make(map[string]int, len(f.Names))
	for i, name := range f.Names {
		p.names[name] = i
	}
	return p, nil
}

// pick writes the values that the document has, and leaves the rest of dst.
func (p *picker) pick(d *document, dst []float64) error {
	at := 0
	if !p.pathless || d.nodes[0].kind == object {
		at = d.find(p.path)
	}
	if at == absent {
		return nil
	}
	switch n := &d.nodes[at]; {
	case n.kind == scalar:
		x := n.number()
		if p.size > 1 && !math.IsNaN(x) {
			return fmt.Errorf("is one number, but the channel has %d values", p.size)
		}
		dst[0] = x
		return nil
	case n.count == 0:
		return nil
	case n.kind == object && p.stamp:
		return rosStamp(d, at, dst)
	case n.kind == object:
		return p.byKey(d, at, dst)
	case n.end-at-1 != n.count:
		return errNested
	case len(p.names) > 0:
		return p.byName(d, at, dst)
	case n.count != p.size:
		return fmt.Errorf("has %d values, but the channel has %d", n.count, p.size)
	}
	for k := range dst {
		dst[k] = d.nodes[at+1+k].number()
	}
	return nil
}

func (p *picker) byKey(d *document, at int, dst []float64) error {
	places := p.names
	if len(places) == 0 {
		// A vector's order goes without saying. A quaternion's does not.
		if p.size != len(axes) || d.member(at, "w") != absent {
			return errors.New("is an object: list its keys under names")
		}
		places = axes
	}
	for i := at + 1; i < d.nodes[at].end; i = d.nodes[i].end {
		if k, wanted := places[string(d.nodes[i].key)]; wanted {
			if d.nodes[i].kind != scalar {
				return errNested
			}
			dst[k] = d.nodes[i].number()
		}
	}
	return nil
}

func (p *picker) byName(d *document, at int, dst []float64) error {
	names, count := d.find(p.namesPath), d.nodes[at].count
	switch {
	case names == absent || d.nodes[names].kind != list:
		return errors.New("the message has no list of names at names_path")
	case d.nodes[names].count != count || d.nodes[names].end-names-1 != count:
		return fmt.Errorf("has %d values for %d names", count, d.nodes[names].count)
	}
	for i := 1; i <= count; i++ {
		if k, wanted := p.names[string(d.nodes[names+i].text)]; wanted {
			dst[k] = d.nodes[at+i].number()
		}
	}
	return nil
}

func rosStamp(d *document, at int, dst []float64) error {
	for _, keys := range [...][2]string{{"sec", "nanosec"}, {"secs", "nsecs"}, {"sec", "nsec"}} {
		if whole, nanos := d.member(at, keys[0]), d.member(at, keys[1]); whole != absent && nanos != absent {
			// A driver that does not stamp its messages leaves zero.
			if seconds := d.nodes[whole].number() + d.nodes[nanos].number()/1e9; seconds != 0 {
				dst[0] = seconds
			}
			return nil
		}
	}
	return errors.New("is neither a number nor a stamp with sec and nanosec")
}
