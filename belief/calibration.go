package belief

import "math"

// calibration widens an input's band when its innovations outgrow the variance that
// the model gives them, as they do outside the motions that it was fitted to. This
// is covariance matching, applied to the band alone. The model's own variance stands
// until a cumulative sum (CUSUM) test has shown it to be too small.
type calibration struct {
	evidence float64 // the cumulative sum
	// prompt is the recent mean of a squared innovation over its variance, less 1.
	prompt float64
	// afterGap is the same for what that leaves of the readings that end a gap. A wrong
	// model errs the same way period after period, so its error outgrows noise's.
	afterGap float64
}

const (
	// The sum gathers each ratio's excess over tolerated. A true model takes it to
	// proof about once in a million readings, and twice the variance within a hundred.
	tolerated, proof = 1.3, 50
	// Each mean is good to a quarter or a third of itself. Gaps are rare, so theirs is shorter.
	promptMemory, gapMemory = 16, 8
	shortestGap             = 3 // periods between readings
	// wildestRatio keeps one shock from widening the band for much longer than the memory.
	wildestRatio = 40
	// allowance is for the error of those means, by which Student's t is wider than the normal.
	allowance = 1.4
)

// add takes the periods since the last reading, and whether this one began a
// disturbance. No model foretells those, but a gap's band must allow for them.
func (c *calibration) add(age int, innovation, variance float64, isOnset bool) {
	endsGap := age >= shortestGap
	if variance == 0 || math.IsInf(variance, 1) || isOnset && !endsGap {
		return
	}
	ratio := innovation * innovation / variance
	if c.evidence < proof {
		c.evidence = max(0, c.evidence+min(ratio, wildestRatio)-tolerated)
	}
	if endsGap {
		c.afterGap = averageExcess(c.afterGap, ratio/widening(c.prompt), gapMemory)
	} else {
		c.prompt = averageExcess(c.prompt, ratio, promptMemory)
	}
}

// averageExcess returns an exponential moving average of ratio − 1, after one more ratio.
func averageExcess(excess, ratio, memory float64) float64 {
	most := wildestRatio * widening(excess)
	if ratio > most {
		ratio = most
	}
	return excess + (ratio-1-excess)/memory
}

// widening is the factor on a variance that a mean excess calls for. It never narrows one.
func widening(excess float64) float64 {
	if excess < 0 {
		return 1
	}
	return 1 + allowance*excess
}

// factor multiplies the model's variance, so many periods after a reading.
func (c *calibration) factor(age int) float64 {
	switch {
	case c.evidence < proof:
		return 1
	case age == 0:
		return widening(c.prompt)
	}
	return widening(c.prompt) * widening(c.afterGap)
}
