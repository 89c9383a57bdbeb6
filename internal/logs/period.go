package logs

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// The range of periods.
const (
	MinPeriod = time.Microsecond
	MaxPeriod = 24 * time.Hour
)

// pace is what a log's first rows show of its rate, in the time column's unit.
type pace struct {
	first float64
	// steps holds the times from row to row, and revisits those from one reading
	// of a value to its next, which differ if each sensor writes its own rows.
	steps, revisits []float64
}

// usual returns the interval of which the others are multiples, or zero if none is positive.
func usual(intervals []float64) float64 {
	sorted := slices.DeleteFunc(slices.Clone(intervals), func(d float64) bool { return !(d > 0) })
	if len(sorted) == 0 {
		return 0
	}
	slices.Sort(sorted)
	base := sorted[(len(sorted)-1)/2]
	// Where most rows were dropped, the median is itself a multiple.
	if low := sorted[len(sorted)/8]; base > 1.8*low && !slices.ContainsFunc(sorted, func(d float64) bool {
		return d < 8*low && math.Abs(math.Remainder(d/low, 1)) > 0.15
	}) {
		base = low
	}
	sum, n := 0.0, 0.0
	for _, d := range sorted {
		if math.Abs(d/base-1) < 0.49 {
			sum, n = sum+d, n+1
		}
	}
	return sum / n
}

// fits reports whether rows that count unit come at about this period.
func (p pace) fits(unit, period time.Duration) bool {
	near := func(d float64) bool {
		ratio := d * float64(unit) / float64(period)
		return ratio > 0.85 && ratio < 1.18
	}
	return near(usual(p.steps)) || near(usual(p.revisits))
}

// settle returns the time column's unit, unless it is known already, and the period.
func (p pace) settle(unit time.Duration, columns Columns) (_, period time.Duration, err error) {
	period, step := cmp.Or(columns.Period, columns.Spec.Period), usual(p.steps)
	if len(p.revisits) >= 8 && 2*repeats(p.revisits) > len(p.revisits)+1 {
		return 0, 0, errors.New("most rows repeat the time of the one before, so the time column is too coarse; " +
			"if rows are evenly spaced, give --time '' and --period")
	}
	if step == 0 {
		if period == 0 {
			return 0, 0, errors.New("the log needs rows at two times to show its period; give --period")
		}
		return cmp.Or(unit, time.Second), period, nil
	}
	if unit == 0 {
		if unit = p.guessUnit(period); unit == 0 {
			return 0, 0, fmt.Errorf("time advances by %.4g a row, which may not be seconds; give --time-unit s, ms, us or ns", step)
		}
	}
	seconds := step * unit.Seconds()
	if !(seconds >= MinPeriod.Seconds()*0.99 && seconds <= MaxPeriod.Seconds()) {
		return 0, 0, fmt.Errorf("rows are %.3g s apart, outside the limits of %v and %v; check --time and --time-unit", seconds, MinPeriod, MaxPeriod)
	}
	// Three digits make the period the same however the times were written.
	seconds, _ = strconv.ParseFloat(strconv.FormatFloat(seconds, 'e', 2, 64), 64)
	own := time.Duration(math.Round(seconds * 1e9))
	// A few rows cannot tell a slow log from one with gaps.
	if period != 0 && columns.Period == 0 && (len(p.steps) >= 8 || own < period) && !p.fits(unit, period) {
		return 0, 0, fmt.Errorf("rows are %v apart, but the period is %v; use a log at that rate, or give --period %[2]v to read this one at it", own, period)
	}
	return unit, cmp.Or(period, own), nil
}

func repeats(intervals []float64) (n int) {
	for _, d := range intervals {
		if d == 0 {
			n++
		}
	}
	return n
}

// guessUnit returns the unit that the evidence leaves, or zero.
func (p pace) guessUnit(period time.Duration) time.Duration {
	for _, unit := range []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond} {
		// Unix time from 2001 to 2096, at a robot's rate.
		since1970 := p.first * unit.Seconds()
		if period != 0 && p.fits(unit, period) || since1970 > 1e9 && since1970 < 4e9 && usual(p.steps)*unit.Seconds() <= 10 {
			return unit
		}
	}
	if usual(p.steps) < 1.5 {
		return time.Second
	}
	return 0
}

// unitIn returns the unit that ends a label, as in "Time (ms)" or "t_us", or zero.
func unitIn(label string) time.Duration {
	words := strings.FieldsFunc(strings.ToLower(label), func(r rune) bool { return !unicode.IsLetter(r) })
	if len(words) == 0 {
		return 0
	}
	return Units[words[len(words)-1]]
}
