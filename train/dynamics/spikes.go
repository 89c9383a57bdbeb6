package dynamics

import (
	"math"
	"slices"
)

// spikeSteps is how far a spike lies from its neighbours' median, in units of the
// change between readings that nine in ten stay under.
const spikeSteps = 8

// despike removes value i's wild readings. A model takes past readings as inputs,
// where a heavy-tailed loss cannot protect it. Steps are kept, as medians follow them.
func (d *dataset) despike(i int) {
	var series [][]*float64
	var steps []float64
	for _, log := range d.logs {
		var cells []*float64
		for _, row := range log.Values {
			if math.IsNaN(row[i]) {
				continue
			}
			if cells = append(cells, &row[i]); len(cells) > 1 {
				steps = append(steps, math.Abs(d.difference(i, row[i], *cells[len(cells)-2])))
			}
		}
		series = append(series, cells)
	}
	if len(steps) == 0 {
		return
	}
	slices.Sort(steps)
	// A coarse sensor mostly repeats itself: its least step is the unit.
	unit := steps[len(steps)*9/10]
	if moved := slices.IndexFunc(steps, func(step float64) bool { return step > 0 }); moved >= 0 {
		unit = max(unit, steps[moved])
	}
	var spikes []*float64
	var window [5]float64
	for _, cells := range series {
		for t := 0; len(cells) >= len(window) && t < len(cells); t++ {
			from := max(0, min(t-len(window)/2, len(cells)-len(window)))
			for k := range window {
				window[k] = d.difference(i, *cells[from+k], *cells[t])
			}
			if slices.Sort(window[:]); math.Abs(window[len(window)/2]) > spikeSteps*unit {
				spikes = append(spikes, cells[t])
			}
		}
	}
	for _, cell := range spikes {
		*cell = math.NaN()
	}
}
