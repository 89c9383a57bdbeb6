package dynamics

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/surefoot-robotics/surefoot/belief"
	"github.com/surefoot-robotics/surefoot/internal/ekf"
)

// hiddenShares are the shares of held-out readings that are hidden, one run each.
var hiddenShares = []float64{0.3, 0.7}

// tally sums one value's misses on hidden readings.
type tally struct{ squares, heldSquares, inside, count float64 }

// believe returns the belief that a robot would make of a file.
func (d *dataset) believe(file []byte) (*belief.Belief, error) {
	model, err := belief.Decode(file)
	if err != nil {
		return nil, err
	}
	return model.New(d.spec)
}

// setAside runs a file over the logs, and returns the share of rows in which its model is not believed.
func (d *dataset) setAside(file []byte) (float64, error) {
	const mostRows = 20_000
	b, err := d.believe(file)
	if err != nil {
		return 0, err
	}
	logs, diverged := thin(d.logs, mostRows), 0
	var readings []belief.Reading
	for _, log := range logs {
		b.Clear()
		for t, row := range log.Values {
			if t > 0 {
				b.Predict(log.Actions[t-1])
			}
			readings = readings[:0]
			for i, x := range row {
				readings = append(readings, belief.Reading{Index: i, Value: x})
			}
			b.Update(readings)
			if b.Health().Diverged {
				diverged++
			}
		}
	}
	return float64(diverged) / float64(countRows(logs)), nil
}

// score runs a file as a robot would, and measures it on the readings hidden from
// it. A seed hides the same readings from every file.
func (d *dataset) score(file []byte, values []ekf.Value, trials []trial, seed uint64) (total float64, columns []Column, err error) {
	b, err := d.believe(file)
	if err != nil {
		return 0, nil, err
	}
	rng, sums := rand.New(rand.NewPCG(seed, 0)), make([]tally, len(values))
	for _, share := range hiddenShares {
		tallies := make([]tally, len(values))
		for _, t := range trials {
			d.try(b, t, values, tallies, func() bool { return rng.Float64() < share })
		}
		missed, held := 0.0, 0.0
		for i, t := range tallies {
			if t.heldSquares > 0 {
				missed += math.Sqrt(t.squares/t.count) / values[i].Spread
				held += math.Sqrt(t.heldSquares/t.count) / values[i].Spread
			}
			s := sums[i]
			sums[i] = tally{s.squares + t.squares, s.heldSquares + t.heldSquares, s.inside + t.inside, s.count + t.count}
		}
		total += missed / held / float64(len(hiddenShares))
	}
	for i, t := range sums {
		if t.heldSquares > 0 {
			columns = append(columns, Column{
				Name: d.labels[i], Error: math.Sqrt(t.squares / t.count), Ratio: math.Sqrt(t.squares / t.heldSquares),
				Coverage: t.inside / t.count, Noise: values[i].Noise,
			})
		}
	}
	return total, columns, nil
}

func (d *dataset) try(b *belief.Belief, trial trial, values []ekf.Value, tallies []tally, hide func() bool) {
	const band = 1.96 // standard deviations
	b.Clear()
	held, quaternions := slices.Repeat([]float64{math.NaN()}, len(values)), d.header.Quaternions()
	var readings, hidden []belief.Reading
	for t, row := range trial.Values {
		if t > 0 {
			b.Predict(trial.Actions[t-1])
		}
		readings, hidden = readings[:0], hidden[:0]
		for i, x := range row {
			switch {
			case math.IsNaN(x):
			case math.IsNaN(held[i]) || !hide():
				readings, held[i] = append(readings, belief.Reading{Index: i, Value: x}), x
			case t >= trial.from:
				hidden = append(hidden, belief.Reading{Index: i, Value: x})
			}
		}
		b.Update(readings)
		mean, std := slices.Clone(b.Mean()), b.Std()
		for _, start := range quaternions {
			face(mean[start:start+4], held[start:])
		}
		for _, r := range hidden {
			i, sum := r.Index, &tallies[r.Index]
			miss, heldMiss := d.difference(i, r.Value, mean[i]), d.difference(i, r.Value, held[i])
			sum.squares, sum.heldSquares, sum.count = sum.squares+miss*miss, sum.heldSquares+heldMiss*heldMiss, sum.count+1
			if math.Abs(miss) <= band*math.Hypot(std[i], values[i].Noise) {
				sum.inside++
			}
		}
	}
}
