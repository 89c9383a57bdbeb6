package figure

import "math"

// maxBuckets is about one for each pixel across a panel.
const maxBuckets = 800

// Trace gathers a series of any length in constant memory. It keeps the lowest
// and the highest point of each stretch, so that no spike is lost.
type Trace struct {
	buckets []bucket
	// Each bucket takes 1<<halvings points, and the last has taken filled.
	halvings, filled int
}

type point struct{ x, y float64 }

// bucket sums up a stretch of points.
type bucket struct {
	least, most point   // those of the lowest and the highest y
	low, high   float64 // the band's bounds
}

func (b bucket) merge(other bucket) bucket {
	if other.least.y < b.least.y {
		b.least = other.least
	}
	if other.most.y >= b.most.y {
		b.most = other.most
	}
	b.low, b.high = min(b.low, other.low), max(b.high, other.high)
	return b
}

// Add appends a point whose band is y ± spread, unless y is NaN. x must not decrease.
func (t *Trace) Add(x, y, spread float64) {
	if math.IsNaN(y) {
		return
	}
	p := point{x, y}
	b := bucket{least: p, most: p, low: y - spread, high: y + spread}
	last := len(t.buckets) - 1
	if last >= 0 && t.filled < 1<<t.halvings {
		t.buckets[last] = t.buckets[last].merge(b)
		t.filled++
		return
	}
	if len(t.buckets) == maxBuckets {
		t.halve()
	}
	t.buckets = append(t.buckets, b)
	t.filled = 1
}

// halve merges the buckets in pairs.
func (t *Trace) halve() {
	for i := range maxBuckets / 2 {
		t.buckets[i] = t.buckets[2*i].merge(t.buckets[2*i+1])
	}
	t.buckets = t.buckets[:maxBuckets/2]
	t.halvings++
}

// Series returns what was kept.
func (t *Trace) Series() Series {
	var s Series
	for _, b := range t.buckets {
		ends := []point{b.least, b.most}
		if b.least == b.most {
			ends = ends[:1]
		} else if b.most.x < b.least.x {
			ends[0], ends[1] = b.most, b.least
		}
		for _, p := range ends {
			s.AppendWithBand(p.x, p.y, b.low, b.high)
		}
	}
	return s
}
