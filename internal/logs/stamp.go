package logs

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

type stampKind int

const (
	noStamp   stampKind = iota
	count               // a number, in some unit
	timeOfDay           // seconds since midnight
	stopwatch           // minutes and seconds, as a spreadsheet shows a time
	date                // seconds since 1970
)

// stamp is a row's time.
type stamp struct {
	kind stampKind
	// values has two readings of a date such as 01/02/2024: day first and month
	// first. One that is impossible is NaN. Other times have the same in both.
	values [2]float64
}

// since returns the time from an earlier stamp of the same kind. Only
// differences matter, so a date's order is whichever keeps the two rows close.
func (s stamp) since(earlier stamp) float64 {
	d, other := s.values[0]-earlier.values[0], s.values[1]-earlier.values[1]
	if math.IsNaN(d) || math.Abs(other) < math.Abs(d) {
		d = other
	}
	// A clock comes round again.
	switch {
	case s.kind == timeOfDay && d < -23*3600:
		d += 24 * 3600
	case s.kind == stopwatch && d < -55*60 && d > -3600:
		d += 3600
	}
	return d
}

var (
	clockPattern     = regexp.MustCompile(`(?i)^(?:(.+?)(?:,? +|T|_))??(\d{1,3}):(\d\d):(\d\d(?:[.,]\d+)?) ?([AP]M)? ?(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?$`)
	stopwatchPattern = regexp.MustCompile(`^(\d{1,4}):(\d\d[.,]\d+)$`)

	dateLayouts = [2][]string{
		{"2006-1-2", "2006/1/2", "2006.1.2", "2/1/2006", "2.1.2006", "2-1-2006", "2/1/06", "2.1.06", "2-Jan-2006", "2 Jan 2006", "Jan 2, 2006"},
		{"1/2/2006", "1-2-2006", "1/2/06"},
	}
)

// parseClock reads a time of day, with or without a date before it.
func parseClock(cell string) (stamp, bool) {
	number := func(digits string) float64 {
		value, _ := strconv.ParseFloat(plain(digits), 64) // an absent part is zero
		return value
	}
	if m := stopwatchPattern.FindStringSubmatch(cell); m != nil {
		seconds := 60*number(m[1]) + number(m[2])
		return stamp{stopwatch, [2]float64{seconds, seconds}}, true
	}
	m := clockPattern.FindStringSubmatch(cell)
	if m == nil {
		return stamp{}, false
	}
	hours := number(m[2])
	if m[5] != "" {
		if hours = math.Mod(hours, 12); strings.EqualFold(m[5], "PM") {
			hours += 12
		}
	}
	seconds := 3600*(hours-number(m[6]+m[7])) + 60*(number(m[3])-number(m[6]+m[8])) + number(m[4])
	if m[1] == "" {
		return stamp{timeOfDay, [2]float64{seconds, seconds}}, true
	}
	s := stamp{values: [2]float64{math.NaN(), math.NaN()}}
	for order, layouts := range dateLayouts {
		for _, layout := range layouts {
			if day, err := time.Parse(layout, m[1]); err == nil {
				s.kind, s.values[order] = date, float64(day.Unix())+seconds
				break
			}
		}
	}
	return s, s.kind == date
}
