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

func newCurve(steps int) curve {
	return curve{profile: make([]float64, steps), weights: make([]float64, steps)}
}

func newInfluence(channels, steps int, useMax bool) influence {
	f := influence{steps: steps, useMax: useMax}
	for range channels + 1 {
		f.curves = append(f.curves, newCurve(steps))
	}
	return f
}

// add takes the squared norm of each channel's columns of J(s, t), the Jacobian of the
// output at step s with respect to the input at step t.
func (f influence) add(s, t int, squares []float64) {
	lag := s - t
	laterSteps := f.steps - 1 - t
	for i, c := range f.curves {
		var norm float64
		if i < len(squares) {
			norm = math.Sqrt(squares[i])
		} else {
			norm = math.Sqrt(floats.Sum(squares))
		}
		c.profile[lag] += norm / float64(f.steps-lag) // the mean over the pairs at this lag
		if lag == 0 {
			continue // the weights count only later outputs
		}
		if f.useMax {
			c.weights[laterSteps] = max(c.weights[laterSteps], norm)
		} else {
			c.weights[laterSteps] += norm / float64(laterSteps)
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
				sequences++
				pairs += float64(f.steps - l)
			}
		}
		c.weights[l] /= sequences
		c.profile[l] /= pairs
	}
	return c
}

// centroid is the mean of l ≥ 1 under weights, or 0 if they are all 0.
func centroid(weights []float64) (mean float64) {
	if total := floats.Sum(weights[1:]); total > 0 {
		for l, w := range weights {
			mean += float64(l) * (w / total)
		}
	}
	return mean
}

// summarise pools the sequences' influences into a result.
func summarise(all []influence, channels []string) Result {
	r := Result{Episodes: len(all), Aggregate: "mean"}
	if all[0].useMax {
		r.Aggregate = "max"
	}
	var ranges, lags []float64
	for _, f := range all {
		r.Horizon = max(r.Horizon, f.steps)
		whole := f.curves[len(channels)]
		ranges = append(ranges, centroid(whole.weights))
		lags = append(lags, centroid(whole.profile))
	}
	r.RangeSpread = spread(ranges)
	r.LagSpread = spread(lags)

	whole := pool(all, len(channels), r.Horizon)
	r.Profile = whole.profile
	r.Weights = whole.weights
	r.TemporalRange = centroid(whole.weights)
	r.MeanLag = centroid(whole.profile)
	const rounding = 1e-9 // so that a range a hair above a whole number costs no step
	r.Window = int(math.Ceil(r.TemporalRange + 1 - rounding))
	r.Channels = channelRanges(all, channels, r.Horizon)
	return r
}

func channelRanges(all []influence, channels []string, horizon int) []ChannelRange {
	ranges := make([]ChannelRange, len(channels))
	total := 0.0
	for i, name := range channels {
		c := pool(all, i, horizon)
		ranges[i] = ChannelRange{
			Name:          name,
			TemporalRange: centroid(c.weights),
			MeanLag:       centroid(c.profile),
			Profile:       c.profile,
			Share:         floats.Sum(c.profile[1:]),
		}
		total += ranges[i].Share
	}
	if total > 0 {
		for i := range ranges {
			ranges[i].Share /= total
		}
	}
	return ranges
}

func spread(values []float64) Spread {
	mean, variance := stat.PopMeanVariance(values, nil)
	s := Spread{Mean: mean, Min: slices.Min(values), Max: slices.Max(values)}
	if variance > 0 {
		s.Std = math.Sqrt(variance)
	}
	return s
}
