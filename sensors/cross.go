package sensors

import (
	"errors"
	"fmt"
	"slices"
)

// across gives each element of the list that a path crosses an equal part of
// dst, so that one which lacks its values does not shift the others.
func (p *picker) across(d *document, m match, dst []float64) error {
	count := d.nodes[m.node].count
	if count == 0 {
		return nil
	}
	if len(dst)%count != 0 {
		p.values = d.gather(p.values[:0], m.node, m.rest)
		if !anyFound(p.values) {
			return nil // the list is another publisher's
		}
		return fmt.Errorf("crosses a list of %d, but the channel has %d values for it", count, len(dst))
	}
	share := len(dst) / count
	for i := m.node + 1; i < d.nodes[m.node].end; i = d.nodes[i].end {
		err := p.pickMatch(d, d.follow(i, m.rest[1:]), dst[:share])
		if err != nil {
			return err
		}
		dst = dst[share:]
	}
	return nil
}

// acrossByName pairs values with names, where the path to either crosses a list.
func (p *picker) acrossByName(d *document, m match, dst []float64) error {
	p.values = d.gather(p.values[:0], m.node, m.rest)
	if !anyFound(p.values) {
		return nil
	}
	p.gatherNames(d)
	if !anyFound(p.labels) {
		return errNoNames
	}
	if len(p.labels) != len(p.values) {
		return fmt.Errorf("has %d values for %d names", len(p.values), len(p.labels))
	}
	for i, value := range p.values {
		if value == absent || p.labels[i] == absent {
			continue
		}
		k, wanted := p.names[string(d.nodes[p.labels[i]].text)]
		if !wanted {
			continue
		}
		if d.nodes[value].kind != scalar {
			return errNested
		}
		dst[k] = d.nodes[value].number()
	}
	return nil
}

var errNoNames = errors.New("the message has no list of names at names_path")

// gatherNames fills labels. A name beside each value comes before names_path's default.
func (p *picker) gatherNames(d *document) {
	if p.siblingNames != nil {
		p.labels = d.gather(p.labels[:0], 0, p.siblingNames)
		if anyFound(p.labels) {
			return
		}
	}
	p.labels = d.gather(p.labels[:0], 0, p.namesPath)
}

func anyFound(nodes []int) bool {
	return slices.ContainsFunc(nodes, func(i int) bool { return i != absent })
}
