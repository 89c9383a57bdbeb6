package join

import (
	"slices"
	"time"

	"github.com/surefoot-robotics/surefoot/internal/logs"
)

const (
	// gapFactor times the longest ordinary interval is a gap.
	gapFactor = 2.5
	// Messages come in bursts if their mean interval is burstFactor times the usual one.
	// Loss at random would have to take 70% of them to look so.
	burstFactor = 3.5
)

// pace is what intervals show of a stream.
type pace struct {
	period time.Duration // zero if it is unknown
	gap    float64       // the seconds beyond which an interval is one
	bursty bool
}

func paceOf(intervals []float64) pace {
	if len(intervals) == 0 {
		return pace{}
	}
	sorted := slices.Sorted(slices.Values(intervals))
	gap := gapFactor * sorted[(len(sorted)-1)*19/20]
	var sum, count float64
	for _, d := range sorted {
		if d <= gap {
			sum += d
			count++
		}
	}
	usual := logs.Usual(sorted)
	mean := sum / count
	// Intervals of zero are within bursts too, and are not among the usual ones.
	if mean > burstFactor*sorted[len(sorted)/3] && mean > 0 {
		return pace{period: logs.Usual([]float64{mean}), gap: gap, bursty: true}
	}
	return pace{period: usual, gap: gapFactor * usual.Seconds()}
}
