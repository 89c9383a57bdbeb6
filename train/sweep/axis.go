package sweep

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

// axis is one key that a sweep varies: its values, or else its range.
type axis struct {
	key       string
	values    []string // nil for a range
	low, high float64
	log       bool // the range is drawn from on a logarithmic scale
	whole     bool // its bounds are written as integers, so only integers are drawn
}

// parseAxis reads one entry of Plan.Vary.
func parseAxis(text string) (axis, error) {
	key, rest, _ := strings.Cut(text, "=")
	key = strings.ToLower(strings.TrimSpace(key))
	if key == "" || rest == "" {
		return axis{}, errors.New("write KEY=A,B,C or KEY=LOW..HIGH")
	}
	bounds, log := strings.CutPrefix(rest, "log:")
	lowText, highText, hasDots := strings.Cut(bounds, "..")
	low, lowErr := strconv.ParseFloat(lowText, 64)
	high, highErr := strconv.ParseFloat(highText, 64)

	// Two dots that follow no number, as in ../robot.xml, are part of a value.
	isRange := log || (hasDots && lowErr == nil)
	if !isRange {
		values := splitValues(rest)
		if slices.Contains(values, "") {
			return axis{}, errors.New("a value is empty")
		}
		return axis{key: key, values: values}, nil
	}
	ascending := lowErr == nil && highErr == nil && low < high && !math.IsInf(high-low, 0)
	if !ascending || (log && low <= 0) {
		return axis{}, errors.New("a range goes from a lower number to a higher, and above 0 if it is logarithmic")
	}
	whole := !strings.ContainsAny(lowText+highText, ".eE")
	return axis{key: key, low: low, high: high, log: log, whole: whole}, nil
}

// splitValues cuts at the commas that are outside brackets.
func splitValues(text string) (values []string) {
	depth, start := 0, 0
	for i, r := range text {
		switch {
		case r == '[' || r == '{':
			depth++
		case r == ']' || r == '}':
			depth--
		case r == ',' && depth == 0:
			values = append(values, strings.TrimSpace(text[start:i]))
			start = i + 1
		}
	}
	return append(values, strings.TrimSpace(text[start:]))
}

// draw returns a random value, as text for a setting.
func (a axis) draw(rng *rand.Rand) string {
	if a.values != nil {
		return a.values[rng.IntN(len(a.values))]
	}
	low, high := a.low, a.high
	if a.whole {
		high++ // so that rounding down gives the upper bound its share
	}
	u := rng.Float64()
	x := low + u*(high-low)
	if a.log {
		x = math.Exp(math.Log(low) + u*(math.Log(high)-math.Log(low)))
	}
	if a.whole {
		return strconv.FormatFloat(max(a.low, min(a.high, math.Floor(x))), 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 5, 64)
}
