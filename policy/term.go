package policy

import (
	"math"
	"slices"

	"github.com/surefoot-robotics/surefoot/internal/config"
	"github.com/surefoot-robotics/surefoot/internal/text"
)

// term picks values from a source and rescales them.
type term struct {
	spec          Term
	source        source
	index         []int // the source's values that it takes
	low, high     []float64
	offset, scale []float64
	// One of these is the term's clip, and the other is unbounded.
	beforeScale, afterScale bounds
}

// fill writes to the start of dst, and returns the rest.
func (t *term) fill(estimate Estimate, dst []float32) []float32 {
	values := t.source.read(estimate)
	for k, i := range t.index {
		x := bounds{t.low[k], t.high[k]}.apply(values[i]) - t.offset[k]
		if t.spec.Wrap != 0 {
			x = math.Remainder(x, 2*t.spec.Wrap)
		}
		x = t.beforeScale.apply(x)
		dst[k] = float32(t.afterScale.apply(x * t.scale[k]))
	}
	return dst[len(t.index):]
}

func (p *Policy) newTerm(spec Term) (t term, err error) {
	t = term{spec: spec, beforeScale: unbounded, afterScale: unbounded}
	t.source, err = p.newSource(spec)
	if err != nil {
		return t, err
	}
	t.index, err = pick(spec.Index, "names", spec.Names, t.source.names, t.source.size)
	if err != nil {
		return t, err
	}
	t.low, t.high, err = spreadLimits(spec.Min, spec.Max, len(t.index), math.Inf(1))
	if err != nil {
		return t, err
	}
	t.offset, err = config.Spread("offset", spec.Offset, len(t.index), 0)
	if err != nil {
		return t, err
	}
	t.scale, err = config.Spread("scale", spec.Scale, len(t.index), 1)
	if err != nil {
		return t, err
	}
	if spec.ClipFirst {
		t.beforeScale, err = newBounds(spec.Clip)
	} else {
		t.afterScale, err = newBounds(spec.Clip)
	}
	return t, err
}

// pick returns the places among size values that an index or some of their names
// select. With neither, it is all of them.
func pick(index []int, namesKey string, wanted, names []string, size int) ([]int, error) {
	if len(index) > 0 && len(wanted) > 0 {
		return nil, config.Errorf("index", "cannot go with %s: keep one", namesKey)
	}
	for k, i := range index {
		if i < 0 || i >= size {
			return nil, config.Errorf(config.Item("index", k), "is %d, but the values are numbered 0 to %d", i, size-1)
		}
	}
	places := map[string]int{}
	if len(wanted) > 0 {
		for i, name := range slices.Backward(names) { // so that the first of a name wins
			places[name] = i
		}
	}
	for k, name := range wanted {
		place, found := places[name]
		if !found {
			return nil, config.Errorf(config.Item(namesKey, k), "%q is not among the names; %s", name, text.Suggest(name, names))
		}
		index = append(index, place)
	}
	if len(index) == 0 {
		for i := range size {
			index = append(index, i)
		}
	}
	return index, nil
}

type bounds struct{ low, high float64 }

var unbounded = bounds{math.Inf(-1), math.Inf(1)}

func newBounds(clip []float64) (bounds, error) {
	switch {
	case len(clip) == 0:
		return unbounded, nil
	case len(clip) == 1 && clip[0] > 0:
		return bounds{-clip[0], clip[0]}, nil
	case len(clip) == 2 && clip[0] <= clip[1]:
		return bounds{clip[0], clip[1]}, nil
	}
	return unbounded, config.Errorf("clip", "must be one positive number, or [least, greatest]")
}

// apply lets NaN through.
func (b bounds) apply(x float64) float64 {
	switch {
	case x < b.low:
		return b.low
	case x > b.high:
		return b.high
	}
	return x
}
