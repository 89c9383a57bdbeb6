package dynamics

import (
	"math"
	"slices"
)

// spikeSteps is how far a spike lies from its neighbours' median, in units of the
// change between readings that nine in ten stay under.
const spikeSteps = 5

// removeSpikes empties value i's wild readings. A model takes past readings as inputs,
// where a heavy-tailed loss cannot protect it. Steps are kept, as medians follow them.
func (d *dataset) removeSpikes(i int) {
	var series [][]*float64 // for each log, the cells that hold a reading
	var steps []float64
	for _, log := range d.logs {
		var cells []*float64
		for _, row := range log.Values {
			if math.IsNaN(row[i]) {
				continue
			}
			if len(cells) > 0 {
				previous := *cells[len(cells)-1]
				steps = append(steps, math.Abs(d.difference(i, row[i], previous)))
			}
			cells = append(cells, &row[i])
		}
		series = append(series, cells)
	}
	if len(steps) == 0 {
		return
	}
	limit := spikeSteps * usualStep(steps)
	for _, cells := range series {
		for _, spike := range d.findSpikes(i, cells, limit) {
			*spike = math.NaN()
		}
	}
}

// usualStep sorts steps, and returns the one that nine in ten stay under. A coarse sensor
// mostly repeats itself, so the result is at least the smallest step above zero.
func usualStep(steps []float64) float64 {
	slices.Sort(steps)
	usual := steps[len(steps)*9/10]
	if moved := slices.IndexFunc(steps, func(step float64) bool { return step > 0 }); moved >= 0 {
		usual = max(usual, steps[moved])
	}
	return usual
}

// findSpikes returns the cells of value i that lie further than limit from the median of
// the five around them.
func (d *dataset) findSpikes(i int, cells []*float64, limit float64) (spikes []*float64) {
	var window [5]float64
	if len(cells) < len(window) {
		return nil
	}
	for t, cell := range cells {
		from := max(0, min(t-len(window)/2, len(cells)-len(window)))
		for k := range window {
			window[k] = d.difference(i, *cells[from+k], *cell)
		}
		slices.Sort(window[:])
		if median := window[len(window)/2]; math.Abs(median) > limit {
			spikes = append(spikes, cell)
		}
	}
	return spikes
}

// appendLastingChanges adds the size of each change between value i's readings, as far as
// the readings on either side bear it out.
func (d *dataset) appendLastingChanges(sizes []float64, i int, readings []float64) []float64 {
	apart := func(a, b int) float64 { return math.Abs(d.difference(i, readings[a], readings[b])) }
	for t := 2; t < len(readings)-1; t++ {
		sizes = append(sizes, min(apart(t, t-1), apart(t+1, t-1), apart(t, t-2)))
	}
	return sizes
}

// quantile999 sorts sizes, and returns the one that one in a thousand exceeds.
func quantile999(sizes []float64) float64 {
	if len(sizes) == 0 {
		return 0
	}
	slices.Sort(sizes)
	return sizes[(len(sizes)-1)*999/1000]
}

// An innovation of more than spikeSigmas is a spike, unless the next reading within
// lookahead periods is nearer to it than to the prediction.
const spikeSigmas, lookahead = 10, 50

// isSpike judges value i in the first of rows, given its innovation and that one's variance.
func (d *dataset) isSpike(i int, rows [][]float64, innovation, variance float64) bool {
	if d.noSpikes || innovation*innovation <= spikeSigmas*spikeSigmas*variance {
		return false
	}
	for _, row := range rows[1:min(len(rows), lookahead)] {
		if !math.IsNaN(row[i]) {
			return d.difference(i, rows[0][i], row[i])/innovation > 0.5
		}
	}
	return false
}
