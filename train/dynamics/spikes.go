package dynamics

import (
	"math"
	"slices"
)

// spikeSteps is how far a spike lies from its neighbours' median, in units of the
// change between readings that nine in ten stay under.
const spikeSteps = 5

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

// appendLasting adds the size of each change between value i's readings, as far as
// the readings on either side bear it out.
func (d *dataset) appendLasting(sizes []float64, i int, readings []float64) []float64 {
	apart := func(a, b int) float64 { return math.Abs(d.difference(i, readings[a], readings[b])) }
	for t := 2; t < len(readings)-1; t++ {
		sizes = append(sizes, min(apart(t, t-1), apart(t+1, t-1), apart(t, t-2)))
	}
	return sizes
}

// rare returns the size that one in a thousand exceeds.
func rare(sizes []float64) float64 {
	if len(sizes) == 0 {
		return 0
	}
	slices.Sort(sizes)
	return sizes[(len(sizes)-1)*999/1000]
}

// A miss of more than spikeSigmas is a spike, unless the next reading within
// lookahead periods is nearer to it than to the prediction.
const spikeSigmas, lookahead = 10, 50

// isSpike judges value i in the first of rows.
func (d *dataset) isSpike(i int, rows [][]float64, miss, variance float64) bool {
	if d.spotless || miss*miss <= spikeSigmas*spikeSigmas*variance {
		return false
	}
	for _, row := range rows[1:min(len(rows), lookahead)] {
		if !math.IsNaN(row[i]) {
			return d.difference(i, rows[0][i], row[i])/miss > 0.5
		}
	}
	return false
}
