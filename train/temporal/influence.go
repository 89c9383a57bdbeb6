package temporal

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// influence sums up the norms of one sequence's Jacobians: a curve for each
// channel, and last one for them all.
type influence struct {
	steps  int
	useMax bool
	curves []curve
}

// curve is Result's Profile and Weights.
type curve struct{ profile, weights []float64 }

func newCurve(steps int) curve { return curve{make([]float64, steps), make([]float64, steps)} }

func newInfluence(channels, steps int, useMax bool) influence {
	f := influence{steps: steps, useMax: useMax}
	for range channels + 1 {
		f.curves = append(f.curves, newCurve(steps))
	}
	return f
}

// add takes the squared norm of each channel's columns of J(s, t).
func (f influence) add(s, t int, squares []float64) {
	later := f.steps - 1 - t
	for i, c := range f.curves {
		var norm float64
		if i < len(squares) {
			norm = math.Sqrt(squares[i])
		} else {
			norm = math.Sqrt(floats.Sum(squares))
		}
		c.profile[s-t] += norm / float64(f.steps-(s-t))
		if s > t && f.useMax {
			c.weights[later] = max(c.weights[later], norm)
		} else if s > t {
			c.weights[later] += norm / float64(later)
		}
	}
}

// pool averages the ith curves, at each l over the sequences that reach it.
func pool(all []influence, i, steps int) curve {
	c := newCurve(steps)
	for l := range steps {
		var sequences, pairs float64
		for _, f := range all {
			if l < f.steps {
				c.weights[l] += f.curves[i].weights[l]
				c.profile[l] += f.curves[i].profile[l] * float64(f.steps-l)
				sequences, pairs = sequences+1, pairs+float64(f.steps-l)
			}
		}
		c.weights[l], c.profile[l] = c.weights[l]/sequences, c.profile[l]/pairs
	}
	return c
}

// centre is the mean of l ≥ 1 under weights, or 0 if they are all 0.
func centre(weights []float64) (mean float64) {
	if total := floats.Sum(weights[1:]); total > 0 {
		for l, w := range weights {
			mean += float64(l) * (w / total)
		}
	}
	return mean
}

func summarise(all []influence, channels []string) Result {
	r := Result{Episodes: len(all), Aggregate: "mean", Channels: []Channel{}}
	if all[0].useMax {
		r.Aggregate = "max"
	}
	var ranges, lags []float64
	for _, f := range all {
		whole := f.curves[len(channels)]
		r.Horizon, ranges, lags = max(r.Horizon, f.steps), append(ranges, centre(whole.weights)), append(lags, centre(whole.profile))
	}
	r.RangeSpread, r.LagSpread = spread(ranges), spread(lags)
	whole := pool(all, len(channels), r.Horizon)
	r.Profile, r.Weights, r.TemporalRange, r.MeanLag = whole.profile, whole.weights, centre(whole.weights), centre(whole.profile)
	const rounding = 1e-9
	r.Window = int(math.Ceil(r.TemporalRange + 1 - rounding))
	total := 0.0
	for i, name := range channels {
		c := pool(all, i, r.Horizon)
		r.Channels = append(r.Channels, Channel{name, centre(c.weights), centre(c.profile), c.profile, floats.Sum(c.profile[1:])})
		total += r.Channels[i].Share
	}
	for i := 0; i < len(channels) && total > 0; i++ {
		r.Channels[i].Share /= total
	}
	return r
}

func spread(values []float64) Spread {
	mean, variance := stat.PopMeanVariance(values, nil)
	s := Spread{Mean: mean, Min: slices.Min(values), Max: slices.Max(values)}
	if variance > 0 {
		s.Std = math.Sqrt(variance)
	}
	return s
}
