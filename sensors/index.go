package sensors

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// listIndex says which of a list's elements a field takes.
type listIndex struct {
	places []int
	// packed is the type of a value that spans several bytes. Its size is zero if each element is a value.
	packed primitive
	// length is the least that the list must have.
	length int
}

func newListIndex(f Field) (listIndex, error) {
	if len(f.Index) == 0 {
		return listIndex{}, nil
	}
	if slices.Min(f.Index) < 0 || slices.Max(f.Index) >= MaxPayload {
		return listIndex{}, config.Errorf("index", "must be from 0 to %d", MaxPayload-1)
	}
	packed, known := layoutTypes[f.Unpack]
	if f.Unpack != "" && (!known || f.Unpack == "pad") {
		suggestion := text.Suggest(f.Unpack, slices.Sorted(maps.Keys(layoutTypes)))
		return listIndex{}, config.Errorf("unpack", "unknown type %q; %s", f.Unpack, suggestion)
	}
	return listIndex{places: f.Index, packed: packed, length: slices.Max(f.Index) + max(packed.size, 1)}, nil
}

// byIndex picks from the list that a path ends at or crosses.
func (p *picker) byIndex(d *document, m match, dst []float64) error {
	if !m.ok {
		return nil
	}
	p.values = d.gather(p.values[:0], m.node, m.rest)
	if !anyFound(p.values) {
		return nil
	}
	if len(p.values) < p.index.length {
		return fmt.Errorf("has %d values, but index needs %d", len(p.values), p.index.length)
	}
	size := p.index.packed.size
	for k, place := range p.index.places {
		if size > 0 {
			dst[k] = d.unpack(p.values[place:place+size], p.index.packed)
			continue
		}
		at := p.values[place]
		if at == absent {
			continue
		}
		if d.nodes[at].kind != scalar {
			return errNested
		}
		dst[k] = d.nodes[at].number()
	}
	return nil
}

// unpack returns the little-endian number in some nodes, or NaN if one is no byte.
func (d *document) unpack(nodes []int, packed primitive) float64 {
	var raw [8]byte
	for i, at := range nodes {
		if at == absent || d.nodes[at].kind != scalar {
			return math.NaN()
		}
		x := d.nodes[at].number()
		isByte := x >= math.MinInt8 && x <= math.MaxUint8 && x == math.Trunc(x)
		if !isByte {
			return math.NaN()
		}
		raw[i] = byte(int(x))
	}
	return packed.get(raw[:], false)
}

// explainIndex says why the kth value that was picked by number is missing.
func (p *picker) explainIndex(d *document, m match, k int) string {
	values := d.gather(nil, m.node, m.rest)
	place := p.index.places[k]
	switch {
	case place >= len(values):
		return "holds an empty list"
	case p.index.packed.size > 0:
		return fmt.Sprintf("has no bytes of a finite number at index %d", place)
	}
	return fmt.Sprintf("at index %d %s", place, d.explainValue(values[place]))
}
